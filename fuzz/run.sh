#!/usr/bin/env bash
# run.sh [SECONDS]: fuzzes all targets side by side, for ten minutes by default.
# Needs cargo-fuzz and a C++ compiler, but no nightly Rust: the parsers have no unsafe code to sanitise.
set -euo pipefail
cd "$(dirname "$0")"
cp ../Cargo.lock Cargo.lock
options=(--dev --sanitizer none)
cargo fuzz build "${options[@]}"

# Every quoted word of the manual's payloads, and the payloads themselves, to start from.
mkdir -p corpus/{commands,awtrix}
grep -ohE '"[A-Za-z_:-]{1,20}"' -r ../docs ../src/awtrix --include='*.md' --include='*.rs' | sort -u |
  sed 's/"/\\"/g; s/.*/"&"/' >corpus/words
seed() { # TARGET FIRST_BYTE, with a payload on each line of standard input
  local payload count=0
  while read -r payload; do
    count=$((count + 1))
    printf '%b%s' "$2" "$payload" >"corpus/$1/seed-$count"
  done
}
grep -ohP '\{".*\}' ../docs/pages.md | seed commands '\x03'
grep -ohP '\{".*\}' -r ../docs/awtrix.md ../src/scenarios/awtrix | seed awtrix '\x13'

runs=()
for target in $(cargo fuzz list); do
  cargo fuzz run "${options[@]}" "$target" -- -max_total_time="${1:-600}" -timeout=30 -len_control=0 -dict=corpus/words \
    >"corpus/$target.log" 2>&1 &
  runs+=($!)
done
status=0
for run in "${runs[@]}"; do wait "$run" || status=1; done
tail -n 2 corpus/*.log
exit "$status"
