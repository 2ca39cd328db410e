#!/usr/bin/env bash
# Usage: conda_env.sh NAME PACKAGES REQUIREMENTS COMMAND...
# Runs the command in an environment of these conda-forge packages and pip requirements. The
# environment is built on first use, and again when either list changes.
set -euo pipefail
cd "$(dirname "$0")/.."
name=$1 packages=$2 requirements=$3
shift 3
folder=${LODESTONE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lodestone}/$name

if ! command -v micromamba >/dev/null; then
    echo "This check needs micromamba, to install $packages from conda-forge." >&2
    echo "See https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2
    exit 1
fi

wanted=$(echo "$packages" && cat "$requirements")
if [ "$wanted" != "$(cat "$folder/installed.txt" 2>/dev/null)" ]; then
    echo "Installing $packages in $folder"
    # shellcheck disable=SC2086  # The packages are separate words.
    micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
        pip $packages
    "$folder/bin/python" -m pip install -qq --root-user-action ignore -r "$requirements"
    echo "$wanted" >"$folder/installed.txt"
fi

# The activation turns PROJ's downloads on, which would make results depend on the network.
exec micromamba run --prefix "$folder" env PROJ_NETWORK=OFF "$@"
