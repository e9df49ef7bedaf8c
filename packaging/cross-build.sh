#!/usr/bin/env bash
# cross-build.sh [ARCH [PROFILE]]: builds for x86_64, aarch64 (the default) or armv7, and prints the
# binary's path. The profile is dist by default. SYMBOLS=1 keeps the symbols.
#
# Zig compiles the C parts and links, because it can aim at an older glibc than this machine has.
# Where rustup lacks the target, Debian's Rust is unpacked into the cache and used instead.
# shellcheck source=packaging/common.sh
. "$(dirname "$0")/common.sh"
arch=${1:-aarch64} profile=${2:-dist}
target=${rust_target[$arch]:-}
[ "$target" ] || fail "there is no build for $arch; choose one of: ${!rust_target[*]}"

use_zig() {
  local venv=$cache/zig wanted=$root/packaging/requirements.txt
  if ! cmp -s "$wanted" "$venv/requirements.txt"; then
    need_packages python3-venv
    python3 -m venv "$venv"
    "$venv/bin/pip" -q install -r "$wanted"
    cp "$wanted" "$venv/requirements.txt"
  fi
  PATH=$venv/bin:$PATH
}

use_debian_rust() {
  local toolchain=$cache/debian-rust libraries
  if [ ! -d "$toolchain/usr/lib/rustlib/$target" ]; then
    # The compiler's own libraries have versions in their names, so they are asked for.
    apt-get -qq update
    mapfile -t libraries < <(apt-cache depends --recurse --important rustc-web | grep -E '^lib(std-rust|llvm|z3|edit|xml2)' | grep -v :)
    unpack_packages "$toolchain" rustc-web "${libraries[@]}" libstd-rust-web-dev:{arm64,armhf}
  fi
  export RUSTC=$toolchain/usr/bin/rustc RUSTFLAGS="--sysroot $toolchain/usr"
  export LD_LIBRARY_PATH=$toolchain/usr/lib:$toolchain/usr/lib/x86_64-linux-gnu
}

{
  use_zig
  [ -d "$(rustc --print sysroot)/lib/rustlib/$target" ] || use_debian_rust
  # Each compiler gets a folder of its own, so that they do not rebuild each other's macros.
  folder=${CARGO_TARGET_DIR:-$root/target}/cross${RUSTC:+-debian}
  # The functions that run most stand side by side, so that less of the file is resident.
  cargo-zigbuild rustc --locked --manifest-path "$root/Cargo.toml" --target-dir "$folder" --profile "$profile" \
    --target "$target.$oldest_glibc" --bin pixelbridge -- ${SYMBOLS:+-C strip=none} \
    -C link-arg=-T -C "link-arg=$root/packaging/hot-functions.ld"
} >&2
binary=$folder/$target/${profile/dev/debug}/pixelbridge
needed=$(glibc_of "$binary")
printf '%s\n' "$needed" "$oldest_glibc" | sort -VC || fail "$binary needs glibc $needed, above $oldest_glibc"
echo "$binary"
