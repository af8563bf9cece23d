#!/bin/sh
# Installs a wheel, and then the committed tree by its git URL, outside the checkout, and runs the demo from each.
set -eu
checkout="$(pwd)"
python="$checkout/$1"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --outdir "$scratch/dist" . >/dev/null
cd "$scratch"
"$python" -m venv env
for source in "$scratch"/dist/*.whl "git+file://$checkout"; do
    env/bin/python -m pip install --quiet --disable-pip-version-check "$source"
    env/bin/relbayes demo
    test -s relbayes-demo.png
    rm relbayes-demo.png
    env/bin/python -m pip uninstall --quiet --yes relbayes
done
