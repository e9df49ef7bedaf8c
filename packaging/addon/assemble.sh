#!/usr/bin/env bash
# assemble.sh FOLDER: makes a local add-on, to be copied into Home Assistant's /addons.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
folder=${1:?usage: assemble.sh FOLDER}
mkdir -p "$folder/source"
cp "$here"/{config.yaml,Dockerfile,start.sh} "$folder"
cp -r "$here"/../../{Cargo.toml,Cargo.lock,README.md,assets,src} "$folder/source"
