#!/usr/bin/env bash
# Gradescope runs this once, as root and with a network, when it builds the autograder.
set -euo pipefail
cd "$(dirname "$0")"
[ -f requirements.txt ] || cd /autograder/source

# The pinned packages suit this version of Python. If the image lacks it, uv fetches it.
if ! python@PYTHON@ -m venv environment 2>/dev/null; then
    rm -rf environment
    apt-get update
    apt-get install -y python3-venv
    python3 -m venv installer
    installer/bin/pip install uv
    installer/bin/uv venv --seed --python @PYTHON@ environment
fi
environment/bin/python -m pip install --disable-pip-version-check -r requirements.txt
packages=$(environment/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo "$PWD/code" > "$packages/course.pth"
