#!/usr/bin/env bash
# Installs what a Debian machine lacks: QGIS and scipy from apt, and the test tools in .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()
for package in qgis qgis-providers python3-qgis python3-gdal python3-scipy python3-matplotlib \
    python3-venv fonts-dejavu-core xvfb xauth git make; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
        missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
    echo "Installing ${missing[*]}"
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
fi

tools/venv.sh .venv tools/requirements.txt --system-site-packages
