#!/usr/bin/env bash
# Usage: newer_qgis.sh COMMAND... Runs it with QGIS 3.44, the long-term release, from conda-forge.
exec "$(dirname "$0")/conda_env.sh" qgis-3.44 "qgis=3.44 scipy matplotlib-base" \
    tools/requirements-qgis.txt "$@"
