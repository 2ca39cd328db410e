#!/usr/bin/env bash
# ruff on everything; on the source alone, mypy and the check for Qt 5-only usage.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$PWD/.venv/bin
source=(__init__.py entry.py core plugin ui)

# ruff parses as the oldest Python that is supported, which pyproject.toml names.
"$bin/ruff" check .
"$bin/ruff" format --check .
# Left out: QGS105 objects to the iface that QGIS passes in, and QGS2 to each addParameter().
"$bin/flake8" --select QGS --extend-ignore QGS105,QGS2 "${source[@]}"

# mypy takes a package's name from its folder, and a clone's folder may have any name.
links=$(mktemp -d)
trap 'rm -r "$links"' EXIT
mkdir "$links/lodestone"
for part in "${source[@]}"; do ln -s "$PWD/$part" "$links/lodestone/"; done
cp tools/*.py "$links"
root=$PWD
cd "$links"
"$bin/mypy" --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" .
