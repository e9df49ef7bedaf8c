#!/usr/bin/env bash
# build.sh [BINARY [FOLDER]]: packs a built binary, of any architecture, into FOLDER/pixelbridge_*.deb.
# shellcheck source=packaging/common.sh
. "$(dirname "$0")/../common.sh"
here=$root/packaging/debian
binary=${1:-$root/target/release/pixelbridge}
run=(run_binary "$binary")
need_packages binutils
architecture=${debian_arch[$(architecture_of "$binary")]}
glibc=$(glibc_of "$binary")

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
"$root/packaging/notices.py" >"$share/doc/pixelbridge/copyright"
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
Depends: adduser, libc6 (>= $glibc), libgcc-s1 | libgcc1, tzdata
Recommends: bluez, ca-certificates
Section: net
Priority: optional
Description: MQTT bridge for pixel displays
 Puts text, pictures and live values from MQTT on iDotMatrix and iPixel Color
 panels, LED name badges, WLED and other network matrices, and SPI screens.
END
dpkg-deb --root-owner-group -Zgzip --build "$stage" "${2:-$root/target}/pixelbridge_${version}_$architecture.deb"
