#!/bin/bash
# python314.sh DIR: unpacks Debian testing's Python 3.14, with its own libc, into DIR.
# apt runs with private state, so the machine's packages and sources stay as they are.
set -euo pipefail
dir=${1:?usage: python314.sh DIR}
# shellcheck disable=SC2016 # apt expands it
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
state=$dir/.apt
mkdir -p "$state/lists/partial" "$state/cache/archives/partial" "$state/none"
: >"$state/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:?run apt-get update first} forky main" \
  >"$state/sources.list"
apt=(apt-get -qq -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/none"
  -o "Dir::State::Lists=$state/lists" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state/cache"
  -o Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false)
"${apt[@]}" update
"${apt[@]}" install -y --download-only --no-install-recommends python3.14 libpython3.14-dev libstdc++6
for deb in "$state"/cache/archives/*.deb; do dpkg-deb -x "$deb" "$dir"; done
lib=$dir/usr/lib/$(uname -m)-linux-gnu
patchelf --set-interpreter "$(echo "$lib"/ld-linux*)" --force-rpath --set-rpath "$lib" "$dir/usr/bin/python3.14"
# Lets the machine's compiler build C extensions.
cp "$dir"/usr/include/*-linux-gnu/python3.14/pyconfig.h "$dir/usr/include/python3.14/"
rm -rf "$state"
"$dir/usr/bin/python3.14" -c 'import sqlite3, ssl'
