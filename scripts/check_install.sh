#!/usr/bin/env bash
# Install the committed tree outside the checkout, from a wheel and from a git URL, and run the demo with each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
cd "$scratch"

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$root"
for source in wheels/*.whl "git+file://$root"; do
    env/bin/pip install --quiet "$source"
    env/bin/tuitomo demo | grep "RMS"
    env/bin/pip uninstall --quiet --yes tuitomo
done
