#!/bin/sh
# Prints the path of a Python of 3.12 or later, looking on the PATH and among pyenv's versions.
check='import sys, venv, ensurepip; assert sys.version_info >= (3, 12); print(sys.executable)'
pyenv_root="${PYENV_ROOT:-$(pyenv root 2>/dev/null || echo "$HOME/.pyenv")}"

if [ -n "$PYTHON" ]; then
    set -- "$PYTHON"
else
    set -- python3.12 python3.13 "$pyenv_root"/versions/3.1[23]*/bin/python3 \
        python3 python3.14 python "$pyenv_root"/versions/*/bin/python3
fi
for candidate in "$@"; do
    "$candidate" -c "$check" 2>/dev/null && exit 0
done
echo "relbayes needs Python 3.12 or later, with venv. Install one, or name it: make PYTHON=/path/to/python" >&2
exit 1
