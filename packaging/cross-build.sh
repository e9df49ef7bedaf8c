#!/usr/bin/env bash
# Builds for a 64-bit Raspberry Pi, on Debian. Arguments go to cargo; the default is --release.
# Needs gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. Where rustup's aarch64 target is missing,
# Debian's own Rust is unpacked into the target folder and used instead; nothing is installed.
set -euo pipefail
cd "$(dirname "$0")/.."
target=aarch64-unknown-linux-gnu

unpack_debian_rust() {
  local state=$1/apt package
  mkdir -p "$state/lists/partial" "$state/archives/partial"
  local apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state" -o Debug::NoLocking=true
    -o "APT::Architectures::=$(dpkg --print-architecture)" -o APT::Architectures::=arm64)
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends rustc-web
  (cd "$state/archives" && "${apt[@]}" download libstd-rust-web-dev:arm64)
  for package in "$state"/archives/*.deb; do dpkg-deb -x "$package" "$1"; done
  rm -rf "$state"
}

if [ ! -d "$(rustc --print sysroot)/lib/rustlib/$target" ]; then
  toolchain=$(realpath -m "${CARGO_TARGET_DIR:-target}/debian-rust")
  [ -d "$toolchain/usr/lib/rustlib/$target" ] || unpack_debian_rust "$toolchain"
  export RUSTC=$toolchain/usr/bin/rustc RUSTFLAGS="--sysroot $toolchain/usr"
  LD_LIBRARY_PATH=$toolchain/usr/lib:$toolchain/usr/lib/$(gcc -dumpmachine)
  export LD_LIBRARY_PATH
fi
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
cargo build --locked --target "$target" "${@:---release}"
