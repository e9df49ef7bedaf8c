#!/bin/bash
# The binary on a real kernel and bluetoothd, under QEMU, with displays on a virtual radio.
# Arguments go to pytest. Debian's kernel and BlueZ are unpacked into the cache, not installed.
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=tests/support/env.sh
. "$here/../support/env.sh"
need_packages qemu-system-x86 cpio kmod iproute2 mosquitto dbus-daemon dbus-bin \
  libdbus-1-3 libglib2.0-0 libdw1 libreadline8 libudev1
need_python
pip -q install -r "$here/requirements.txt"

export GUEST=$PIXELBRIDGE_TEST_CACHE/bluez
mkdir -p "$GUEST"
cd "$GUEST"
if [ ! -f vmlinuz ]; then
  apt-get -qq -o DPkg::Lock::Timeout=300 update
  kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ && !seen++ {print $2}')
  rm -rf root ./*.deb
  apt-get -qq -o APT::Sandbox::User=root download "$kernel" busybox-static bluez
  for package in ./*.deb; do dpkg -x "$package" root; done
  rm ./*.deb
  depmod -b root "$(ls root/lib/modules)"
  cp root/boot/vmlinuz-* vmlinuz
fi

rm -rf initrd
mkdir -p initrd/{bin,mod,host,dev,proc}
cp root/bin/busybox initrd/bin/
install -m755 "$here/guest/init" initrd/init
# Bluetooth loads its ciphers on demand, so they have to be named.
modprobe -d root -S "$(ls root/lib/modules)" -a --show-depends \
  virtio_pci virtio_net 9pnet_virtio 9p virtio_console cmac ecb algif_hash algif_skcipher hci_vhci |
  awk '$1 == "insmod" && !seen[$2]++ {print $2}' |
  while read -r module; do cp "$module" initrd/mod/ && basename "$module"; done >initrd/modules
(cd initrd && find . | cpio -o -H newc --quiet) >initrd.cpio

isolated pytest -p no:cacheprovider -v --durations=0 --durations-min=5 "$here" "$@"
