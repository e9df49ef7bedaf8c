#!/usr/bin/env bash
# Installs the committed source in each way that can be tried without Docker, and runs the demo.
# With ARM=1 it also cross-builds, which compiles every dependency again.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages binutils curl iproute2 jq man-db mosquitto python3-venv systemd
need_python
export INSTALLED
INSTALLED=$(mktemp -d)
trap 'rm -rf "$INSTALLED"' EXIT
cd "$root"

# Debug builds in the checkout's target folder, so that the dependencies are not compiled again.
# Each leaves its own binary there, so the one under test is put back afterwards.
cp "$PIXELBRIDGE" "$INSTALLED/built"
install=(cargo install --quiet --locked --debug --target-dir "$root/target")
cargo package --quiet --locked --no-verify --allow-dirty
tar -C "$INSTALLED" -xf target/package/pixelbridge-*.crate
(cd "$INSTALLED" && "${install[@]}" --root archive --path pixelbridge-*/)
(cd "$INSTALLED" && "${install[@]}" --root git --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" pixelbridge)
cp --remove-destination "$INSTALLED/built" "$PIXELBRIDGE"
packaging/debian/build.sh "$PIXELBRIDGE" "$INSTALLED"

if [ -n "${ARM:-}" ]; then
  need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
  packaging/cross-build.sh --profile dev
fi
isolated pytest -q -rs -p no:cacheprovider "$root/tests/packaging" "$@"
