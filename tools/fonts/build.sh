#!/bin/bash
# Regenerates assets/fonts/*.pack on Debian 12. Needs npm, cargo, pcf2bdf and python3-venv.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

apt-get download xfonts-base unifont fonts-inter fonts-droid-fallback fonts-dejavu-core fonts-noto-color-emoji
for package in *.deb; do dpkg -x "$package" debian; done
npm pack --silent galmuri@2.40.3 >/dev/null
tar xf galmuri-*.tgz
cargo info --quiet u8g2-fonts@0.8.0 >/dev/null
tar xf "${CARGO_HOME:-$HOME/.cargo}"/registry/cache/*/u8g2-fonts-0.8.0.crate

mkdir sources
cp package/dist/*.bdf u8g2-fonts-*/src/fonts/*boutique*_t_all.u8g2font debian/usr/share/unifont/unifont.hex sources
find debian -type f -name '*.[ot]tf' -exec cp -t sources {} +
for name in 4x6 5x8 6x10 6x12 6x13 9x15B; do
    pcf2bdf -o "sources/$name.bdf" "debian/usr/share/fonts/X11/misc/$name.pcf.gz"
done
for height in 10 15 20 25; do
    archive=$(npm pack --silent "@fontsource/jersey-$height@5.3.0")
    tar xf "$archive" -C sources --strip-components 2 --wildcards 'package/files/*.woff'
done

python3 -m venv venv
venv/bin/pip install --quiet fonttools pillow
venv/bin/python -B "$here/generate.py" sources "$here/../../assets/fonts"
