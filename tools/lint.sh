#!/usr/bin/env bash
# ruff on everything; on the source alone, mypy, the direction of imports, and Qt 5-only usage.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$PWD/.venv/bin
source=(__init__.py entry.py core plugin ui)

# ruff parses as the oldest Python that is supported, which pyproject.toml names.
"$bin/ruff" check .
"$bin/ruff" format --check .
# Left out: QGS105 objects to the iface that QGIS passes in, and QGS2 to each addParameter().
"$bin/flake8" --select QGS --extend-ignore QGS105,QGS2 "${source[@]}"

# These two take a package's name from its folder, and a clone's folder may have any name.
copy=$(mktemp -d)
trap 'rm -r "$copy"' EXIT
mkdir "$copy/lodestone"
cp -r "${source[@]}" "$copy/lodestone/"
cp tools/*.py "$copy"
root=$PWD
cd "$copy"
"$bin/mypy" --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" .
"$bin/lint-imports" --config "$root/pyproject.toml" --no-cache
