#!/usr/bin/env bash
# run.sh [SECONDS] [TARGET...]: builds once, then fuzzes each target, one to a core or JOBS at a time.
# By default it runs all of them, each for ten minutes. Finds go to artifacts/TARGET/.
# Needs cargo-fuzz and a C++ compiler, but no nightly Rust: the parsers have no unsafe code to sanitise.
set -euo pipefail
cd "$(dirname "$0")"
seconds=600
if [[ ${1:-} =~ ^[0-9]+$ ]]; then
  seconds=$1
  shift
fi
targets=("$@")
((${#targets[@]})) || mapfile -t targets < <(basename -s .rs targets/*.rs)
for target in "${targets[@]}"; do
  if [ ! -f "targets/$target.rs" ]; then
    echo "there is no target $target; use $(basename -s .rs targets/*.rs | xargs)" >&2
    exit 2
  fi
done

cp ../Cargo.lock Cargo.lock
build=${CARGO_TARGET_DIR:-$PWD/target}
host=$(rustc -vV | sed -n 's/^host: //p')
cargo fuzz build --dev --sanitizer none --target "$host" --target-dir "$build"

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

# xargs calls it.
# shellcheck disable=SC2317
fuzz() {
  local target=$1 inputs=("corpus/$1")
  mkdir -p "corpus/$target" "artifacts/$target"
  [ ! -d "seeds/$target" ] || inputs+=("seeds/$target")
  case $target in commands | awtrix) inputs+=(-dict=corpus/words) ;; esac
  "$build/$host/debug/$target" -max_total_time="$seconds" -timeout=60 -len_control=0 \
    -entropic_scale_per_exec_time=1 -artifact_prefix="artifacts/$target/" "${inputs[@]}" \
    >"corpus/$target.log" 2>&1
}
export -f fuzz
export build host seconds
status=0
# shellcheck disable=SC2016
printf '%s\n' "${targets[@]}" | xargs -P "${JOBS:-$(nproc)}" -n 1 bash -c 'fuzz "$1"' - || status=1
for target in "${targets[@]}"; do echo "$target: $(tail -n 1 "corpus/$target.log")"; done
exit "$status"
