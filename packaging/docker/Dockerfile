# build.sh prepares a folder for each architecture, with the binary and the few files that it needs.
FROM scratch
ARG TARGETARCH
COPY $TARGETARCH/ /
ENV PATH=/usr/bin STATE_DIRECTORY=/data
VOLUME /data
ENTRYPOINT ["/usr/bin/pixelbridge"]
