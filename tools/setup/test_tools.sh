#!/usr/bin/env bash
# Installs the programs and packages that tests call.
set -euo pipefail
cd -P "$(dirname "$0")/../.."
source tools/setup/install.sh
# The tests of exports skip without these. Debian's PyTorch needs no CUDA, and so is a tenth of the wheel's size.
prefer_packages python3-numpy || true
prefer_packages python3-torch python3-onnx || true
require_packages git
install_test_wheels
