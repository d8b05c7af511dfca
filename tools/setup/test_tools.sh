#!/usr/bin/env bash
# Installs the programs and packages that tests call.
set -euo pipefail
cd -P "$(dirname "$0")/../.."
source tools/setup/install.sh
# The test of NumPy exports skips without this.
prefer_packages python3-numpy || true
require_packages git
install_test_wheels
