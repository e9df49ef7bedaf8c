#!/usr/bin/env bash
# build.sh [BINARY [FOLDER]]: packs a built binary, of any architecture, into FOLDER/pixelbridge_*.deb.
# For a cross-built one, set RUN='qemu-aarch64 -L /usr/aarch64-linux-gnu', so that it can be asked
# for its man pages and completions.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
root=$here/../..
binary=${1:-$root/target/release/pixelbridge}
read -ra run <<<"${RUN:-}"
run+=("$binary")

case $(readelf -h "$binary") in
  *AArch64*) architecture=arm64 ;;
  *X86-64*) architecture=amd64 ;;
  *) architecture=$(dpkg --print-architecture) ;;
esac
version=$("${run[@]}" --version | cut -d' ' -f2)
glibc=$(readelf -V "$binary" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1)

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
umask 022
chmod 755 "$stage"
share=$stage/usr/share
mkdir -p "$share"/{man/man1,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
install -Dm755 "$binary" "$stage/usr/bin/pixelbridge"
install -Dm644 "$here/pixelbridge.service" "$stage/lib/systemd/system/pixelbridge.service"
install -Dm644 "$here/pixelbridge.yaml" "$stage/etc/pixelbridge/pixelbridge.yaml"
install -Dm644 "$here/60-pixelbridge.rules" "$stage/lib/udev/rules.d/60-pixelbridge.rules"
install -Dm644 -t "$share/doc/pixelbridge" "$root"/{README.md,CHANGELOG.md,examples/pixelbridge.yaml}
find "$root/assets" -type f \( -iname '*licen[cs]e*' -o -iname '*notice*' -o -name '*.md' -o -iname 'OFL*' \) -print0 |
  sort -z | xargs -0 cat "$root"/LICENSE-* >"$share/doc/pixelbridge/copyright"
"${run[@]}" man "$share/man/man1"
gzip -9n "$share"/man/man1/*
"${run[@]}" completions bash >"$share/bash-completion/completions/pixelbridge"
"${run[@]}" completions zsh >"$share/zsh/vendor-completions/_pixelbridge"
"${run[@]}" completions fish >"$share/fish/vendor_completions.d/pixelbridge.fish"

size=$(du -sk "$stage" | cut -f1)
install -Dm755 -t "$stage/DEBIAN" "$here"/{postinst,prerm,postrm}
echo /etc/pixelbridge/pixelbridge.yaml >"$stage/DEBIAN/conffiles"
cat >"$stage/DEBIAN/control" <<END
Package: pixelbridge
Version: $version
Architecture: $architecture
Maintainer: The pixelbridge authors
Installed-Size: $size
Depends: adduser, libc6 (>= $glibc), libgcc-s1, tzdata
Recommends: bluez, ca-certificates
Section: net
Priority: optional
Description: MQTT bridge for pixel displays
 Puts text, pictures and live values from MQTT on iDotMatrix and iPixel Color
 panels, LED name badges, network matrices and SPI screens.
END
dpkg-deb --root-owner-group -Zgzip --build "$stage" "${2:-$root/target}/pixelbridge_${version}_$architecture.deb"
