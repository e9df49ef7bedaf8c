#!/usr/bin/env bash
# release.sh DIR: writes every file of a release into DIR. It runs on Debian 12 for x86_64, with Rust.
# As root it installs what else it needs; otherwise it names the packages.
# PROFILE=release makes a quicker build, for trying the packaging.
# shellcheck source=packaging/common.sh
. "$(dirname "$0")/common.sh"
(($# == 1)) || fail "usage: release.sh DIR"
command -v cargo >/dev/null || fail "Rust is missing; install it with rustup"
[ -z "$(ls -A "$1" 2>/dev/null)" ] || fail "$1 is not empty; name a new folder"
need_packages binutils buildah jq python3-venv qemu-user {libc6,libgcc-s1}-{arm64,armhf}-cross
mkdir -p "$1"
out=$(realpath "$1")
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
umask 022

max_image_bytes=20000000
declare -A binaries
"$root/packaging/notices.py" >"$out/NOTICES.txt"

for arch in x86_64 aarch64 armv7; do
  binaries[$arch]=$("$root/packaging/cross-build.sh" "$arch" "${PROFILE:-dist}")
  name=pixelbridge-$version-$arch
  install -Dm755 -t "$stage/$name" "${binaries[$arch]}"
  install -m644 -t "$stage/$name" "$out/NOTICES.txt" "$root"/{README.md,CHANGELOG.md,LICENSE-*}
  install -Dm644 -t "$stage/$name/examples" "$root"/{examples/pixelbridge.yaml,packaging/debian/pixelbridge.service}
  tar -C "$stage" --owner=0 --group=0 --sort=name -czf "$out/$name.tar.gz" "$name"
  "$root/packaging/debian/build.sh" "${binaries[$arch]}" "$out" >&2
done

"$root/packaging/docker/build.sh" "$out/image" "${binaries[x86_64]}" "${binaries[aarch64]}"
blob() { echo "$out/image/blobs/${1/://}"; }
for manifest in $(jq -r '.manifests[].digest' "$(blob "$(jq -r '.manifests[0].digest' "$out/image/index.json")")"); do
  bytes=$(jq '[.layers[].size] | add' "$(blob "$manifest")")
  ((bytes <= max_image_bytes)) || fail "an image has $bytes bytes of layers, above $max_image_bytes"
done

(cd "$out" && find . -type f ! -name SHA256SUMS -printf '%P\0' | sort -z | xargs -0 sha256sum >"$stage/sums")
mv "$stage/sums" "$out/SHA256SUMS"
du -sh "$out"/*
