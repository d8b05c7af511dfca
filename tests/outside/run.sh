#!/usr/bin/env bash
# run.sh MODULE...: runs Python's tests, with the packages that they need.
set -euo pipefail
cd -P "$(dirname "$0")"
source ../../tools/setup/install.sh
install_test_wheels
PYTHONPATH=$test_wheels PYTHONDONTWRITEBYTECODE=1 exec python3 -m unittest "$@"
