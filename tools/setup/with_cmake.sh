#!/usr/bin/env bash
# with_cmake.sh COMMAND...: runs it with a CMake on the PATH that is new enough.
set -euo pipefail
source "$(dirname "$0")/install.sh"
require_cmake
exec "$@"
