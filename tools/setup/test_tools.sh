#!/usr/bin/env bash
# Installs the programs that some tests call. Those tests are skipped without them.
set -euo pipefail
cd -P "$(dirname "$0")/../.."
source tools/setup/install.sh
prefer_packages python3-numpy || true
