#!/usr/bin/env bash
# Installs pixelbridge in each way that there is, and runs it.
# By default it packs the debug binary. RELEASE=DIR tests the files of packaging/release.sh instead, and adds
# the slow tests: the ARM binaries under qemu-user, an upgrade of the package under systemd, and the tutorial.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages binutils bubblewrap iproute2 man-db mosquitto python3-venv skopeo systemd umoci
need_python
export INSTALLED ARTEFACTS
INSTALLED=$(mktemp -d)
trap 'rm -rf "$INSTALLED"' EXIT
cd "$root"

# The commit of the previous release, which the package must upgrade from.
previous=32452d3

# Debug builds in the checkout's target folder, so that the dependencies are not compiled again.
# Each leaves its own binary there, so the one under test is put back afterwards.
install_with_cargo() {
  cp "$PIXELBRIDGE" "$INSTALLED/built"
  local install=(cargo install --quiet --locked --debug --target-dir "$root/target")
  cargo package --quiet --locked --no-verify --allow-dirty
  tar -C "$INSTALLED" -xf "$(find target/package -name 'pixelbridge-*.crate' | sort -V | tail -n 1)"
  (cd "$INSTALLED" && "${install[@]}" --root archive --path pixelbridge-*/)
  cp --remove-destination "$INSTALLED/built" "$PIXELBRIDGE"
}

prepare_upgrade() {
  need_packages mmdebstrap systemd-container
  export DEBIAN_ROOT=$PIXELBRIDGE_TEST_CACHE/bookworm PREVIOUS_DEB=$PIXELBRIDGE_TEST_CACHE/$previous
  [ -e "$DEBIAN_ROOT/usr/bin/systemctl" ] ||
    mmdebstrap --quiet --variant=minbase --include=systemd,dbus,adduser,tzdata,curl bookworm "$DEBIAN_ROOT"
  if [ ! -d "$PREVIOUS_DEB" ]; then
    mkdir "$INSTALLED/previous" "$INSTALLED/deb"
    git archive "$previous" | tar -xC "$INSTALLED/previous"
    cargo build --quiet --locked --manifest-path "$INSTALLED/previous/Cargo.toml"
    "$INSTALLED/previous/packaging/debian/build.sh" "$INSTALLED/previous/target/debug/pixelbridge" "$INSTALLED/deb"
    mv "$INSTALLED/deb" "$PREVIOUS_DEB"
  fi
}

if [ "${RELEASE:-}" ]; then
  need_packages qemu-user {libc6,libgcc-s1}-{arm64,armhf}-cross
  ARTEFACTS=$(realpath "$RELEASE")
  tar -C "$INSTALLED" --strip-components=1 -xf "$ARTEFACTS"/pixelbridge-*-x86_64.tar.gz
  PIXELBRIDGE=$INSTALLED/pixelbridge
  prepare_upgrade
  # The container needs more than one user, so it makes a network namespace of its own.
  pytest -q -rs -p no:cacheprovider "$root/tests/packaging/test_systemd.py"
  tests/web/run.sh tests/web/tutorial.test.js
  set -- --ignore "$root/tests/packaging/test_systemd.py" "$@"
else
  ARTEFACTS=$INSTALLED
  install_with_cargo
  packaging/debian/build.sh "$PIXELBRIDGE" "$ARTEFACTS"
  packaging/docker/build.sh "$ARTEFACTS/image" "$PIXELBRIDGE"
fi
isolated pytest -q -rs -p no:cacheprovider "$root/tests/packaging" "$@"
