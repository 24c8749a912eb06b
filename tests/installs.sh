#!/usr/bin/env bash
# Installs the committed project outside the checkout, from a wheel and from a git URL, and runs the demo.
set -euo pipefail
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
project=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$project" source
"$python" -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
"$python" -m venv env
for package in dist/*.whl "git+file://$project"; do
  env/bin/python -m pip install --quiet --disable-pip-version-check "$package"
  env/bin/aodlake demo | grep -c JJA | grep -qx 6
  env/bin/aodlake query coverage | grep '^synaer' > /dev/null
  # Without its extra, a command says which to install.
  { env/bin/aodlake plot map -o map.png 2>&1 || true; } | grep -q 'plot extra'
  echo "installed from $package: the demo runs"
  env/bin/python -m pip uninstall --quiet --yes aodlake
  rm -r warehouse
done
