#!/usr/bin/env bash
# Usage: newer_qgis.sh COMMAND... Runs it on this checkout inside Debian 13, which has QGIS 3.40.
# The first call builds that system in a folder (3 GB). It needs root, for chroot.
set -euo pipefail
cd "$(dirname "$0")/.."
system=${LODESTONE_CACHE:-/var/cache/lodestone}/debian-13
[ "$(id -u)" = 0 ] || exec sudo --preserve-env=LODESTONE_CACHE,DISPLAY "$PWD/tools/newer_qgis.sh" "$@"

build_system() {
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq debootstrap >/dev/null
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' | grep -v security | sed -n 1p)
    rm -rf --one-file-system "$system"
    mkdir -p "$system"
    echo "Building Debian 13 in $system"
    debootstrap --variant=minbase --include=make trixie "$system" "$mirror" >/dev/null
    touch "$system/.built"
}

# The new system's pip knows nothing of this machine's index, so the wheels are fetched here.
fetch_wheels() {
    tools/setup.sh
    .venv/bin/python -m pip download -qq --python-version 3.13 --only-binary :all: \
        --dest "$system/wheels" -r tools/requirements.txt
    cp tools/requirements.txt "$system/wheels/"
}

[ -e "$system/.built" ] || build_system
cmp -s tools/requirements.txt "$system/wheels/requirements.txt" || fetch_wheels
cp /etc/resolv.conf /etc/hosts "$system/etc/"
mkdir -p .venv build/newer-qgis "$system"/{src/checkout,src/shared,venv}

# The mounts live in a namespace of their own, and end with the command.
exec unshare --mount bash -euc '
    system=$1 && shift
    mount -t proc proc "$system/proc"
    mount --rbind /dev "$system/dev"
    mount --bind . "$system/src/checkout"
    mount --bind "$system/venv" "$system/src/checkout/.venv"
    mount --bind build/newer-qgis "$system/src/checkout/build"
    [ ! -d ../shared ] || mount --bind ../shared "$system/src/shared"
    exec chroot "$system" env --chdir /src/checkout HOME=/root LANG=C.UTF-8 \
        PATH=/usr/sbin:/usr/bin PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels "$@"
' bash "$system" "$@"
