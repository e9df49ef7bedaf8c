#!/usr/bin/env bash
# build.sh FOLDER BINARY...: writes one OCI layout into FOLDER, with an image for each binary's
# architecture under the version as its tag. It needs no Docker daemon and pulls no base image.
# shellcheck source=packaging/common.sh
. "$(dirname "$0")/../common.sh"
(($# >= 2)) || fail "usage: build.sh FOLDER BINARY..."
layout=$(realpath -m "$1")
need_packages binutils buildah
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022
buildah=(buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs)

# fill FOLDER BINARY: everything comes from Debian's packages, and nothing from this machine.
fill() {
  local folder=$1 arch debian libraries name
  arch=$(architecture_of "$2")
  debian=$cache/image-${debian_arch[$arch]}
  [ -d "$debian" ] || unpack_packages "$debian" {libc6,libgcc-s1}:"${debian_arch[$arch]}" ca-certificates tzdata
  mkdir -p "$folder"/{data,etc/ssl/certs,usr/share/doc/pixelbridge}
  install -dm1777 "$folder/tmp"
  install -Dm755 "$2" "$folder/usr/bin/pixelbridge"

  # glibc loads libgcc_s by itself when a thread is cancelled. Its name look-ups are built in.
  libraries=$(find "$debian" -name libc.so.6 -printf '%h')
  for name in libc.so.6 libgcc_s.so.1 $(LC_ALL=C readelf -d "$2" | sed -n 's/.*NEEDED.*\[\(.*\)\]/\1/p'); do
    install -Dm755 "$libraries/$name" "$folder/lib/${libraries##*/}/$name"
  done
  name=$(LC_ALL=C readelf -l "$2" | sed -n 's/.*interpreter: \(.*\)\]/\1/p')
  install -Dm755 "$libraries/${name##*/}" "$folder$name"

  awk 1 "$debian"/usr/share/ca-certificates/mozilla/*.crt >"$folder/etc/ssl/certs/ca-certificates.crt"
  cp -a "$debian/usr/share/zoneinfo" "$folder/usr/share"
  rm -rf "$folder"/usr/share/zoneinfo/{right,posix,localtime}
  echo 'root:x:0:0::/data:' >"$folder/etc/passwd"
  cp "$work/notices" "$folder/usr/share/doc/pixelbridge/copyright"
  for name in libc6 ca-certificates tzdata; do
    install -Dm644 {"$debian","$folder"}"/usr/share/doc/$name/copyright"
  done
}

"$root/packaging/notices.py" >"$work/notices"
for binary in "${@:2}"; do
  arch=$(architecture_of "$binary")
  platform=${debian_arch[$arch]}
  fill "$work/context/$platform" "$binary"
  "${buildah[@]}" bud --quiet --isolation chroot --platform "linux/$platform" --build-arg "TARGETARCH=$platform" \
    --label "org.opencontainers.image.version=$version" --label "io.hass.version=$version" \
    --label io.hass.type=addon --manifest pixelbridge --file "$root/packaging/docker/Dockerfile" "$work/context" >/dev/null
done
rm -rf "$layout"/{blobs,index.json,oci-layout}
"${buildah[@]}" manifest push --quiet --all pixelbridge "oci:$layout:$version"
