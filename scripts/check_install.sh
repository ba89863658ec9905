#!/usr/bin/env bash
# Install the committed tree outside the checkout, from a wheel and from a git URL, and run the demo with each.
# The libraries are the oldest that are allowed; the tests have the newest.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
cd "$scratch"

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$root"
env/bin/python "$root/scripts/lowest.py" > lowest.txt
env/bin/pip install --quiet --no-compile --constraint lowest.txt "$(echo wheels/*.whl)[report]"
env/bin/tuitomo demo site | grep "RMS"
env/bin/tuitomo show site --contours --smooth --png section.pdf > /dev/null
env/bin/tuitomo report site synthetic-lens
env/bin/pip uninstall --quiet --yes tuitomo
env/bin/pip install --quiet "git+file://$root"
env/bin/tuitomo demo | grep "RMS"
