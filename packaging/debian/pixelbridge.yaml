# Every key is optional; /usr/share/doc/pixelbridge/pixelbridge.yaml shows them all.
# Displays can also be added on the web page, at http://127.0.0.1:8470.
# After a change: sudo systemctl reload pixelbridge
data_dir: /var/lib/pixelbridge
