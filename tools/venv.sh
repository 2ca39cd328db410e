#!/usr/bin/env bash
# Usage: venv.sh FOLDER REQUIREMENTS [options for venv]. Does nothing if it is up to date.
set -euo pipefail
folder=$1 requirements=$2
shift 2
if ! cmp -s "$requirements" "$folder/requirements.txt"; then
    # QGIS's bindings belong to the system's Python, whichever python3 comes first on the PATH.
    /usr/bin/python3 -m venv "$@" "$folder"
    "$folder/bin/python" -m pip install -qq -r "$requirements"
    cp "$requirements" "$folder/requirements.txt"
fi
