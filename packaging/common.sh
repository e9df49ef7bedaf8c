# shellcheck shell=bash
# Sourced by the packaging scripts: where things are, and the names of each architecture.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
version=$(sed -n '0,/^version = /s/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
# Downloaded tools and Debian packages are kept here between runs.
cache=${PIXELBRIDGE_BUILD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pixelbridge-build}
export root version cache

# The keys are the names in the archives' file names.
# shellcheck disable=SC2034
declare -A rust_target=(
  [x86_64]=x86_64-unknown-linux-gnu
  [aarch64]=aarch64-unknown-linux-gnu
  [armv7]=armv7-unknown-linux-gnueabihf
)
# shellcheck disable=SC2034
declare -A debian_arch=([x86_64]=amd64 [aarch64]=arm64 [armv7]=armhf)

# Raspberry Pi OS 10 has this version, and every newer system a later one.
# shellcheck disable=SC2034
oldest_glibc=2.28

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# need_packages NAME...: installs the Debian packages that are missing, or names them if it may not.
need_packages() {
  local missing=() package
  for package; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  [ "$(id -u)" = 0 ] || fail "packages are missing; run: sudo apt-get install ${missing[*]}"
  apt-get -qq -o DPkg::Lock::Timeout=300 update
  DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 install -y \
    --no-install-recommends "${missing[@]}" >/dev/null
}

# unpack_packages FOLDER NAME[:ARCH]...: unpacks Debian packages of any architecture, and installs nothing.
unpack_packages() {
  local folder=$1 state=$cache/apt downloads package arch
  local apt=(apt-get -qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state" -o Debug::NoLocking=true
    -o "APT::Sandbox::User=$(id -un)")
  for arch in "${debian_arch[@]}"; do apt+=(-o "APT::Architectures::=$arch"); done
  mkdir -p "$state/lists/partial" "$folder"
  downloads=$(mktemp -d)
  "${apt[@]}" update
  (cd "$downloads" && "${apt[@]}" download "${@:2}")
  for package in "$downloads"/*.deb; do dpkg-deb -x "$package" "$folder"; done
  rm -rf "$downloads"
}

# architecture_of BINARY: prints x86_64, aarch64 or armv7.
architecture_of() {
  case $(LC_ALL=C readelf -h "$1" | sed -n 's/^ *Machine: *//p') in
    *X86-64) echo x86_64 ;;
    AArch64) echo aarch64 ;;
    ARM) echo armv7 ;;
    *) fail "$1 is not a program for x86_64, aarch64 or armv7" ;;
  esac
}

# glibc_of BINARY: prints the oldest version of glibc that it runs with.
glibc_of() {
  readelf -V "$1" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1
}

# run_binary BINARY ARGUMENT...: runs it, under qemu-user if it is for another kind of machine.
run_binary() {
  local arch
  arch=$(architecture_of "$1")
  if [ "${debian_arch[$arch]}" = "$(dpkg --print-architecture)" ]; then
    "$@"
  else
    need_packages qemu-user "libc6-${debian_arch[$arch]}-cross" "libgcc-s1-${debian_arch[$arch]}-cross"
    local triple=${rust_target[$arch]/-unknown/}
    "qemu-${arch%v7}" -L "/usr/${triple/armv7/arm}" "$@"
  fi
}
