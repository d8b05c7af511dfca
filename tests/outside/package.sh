#!/usr/bin/env bash
# package.sh SOURCE BUILD COMPILER: installs the build, moves the installation, and uses it as a stranger would.
set -euo pipefail
source=$1 build=$2 compiler=$3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cmake --install "$build" --prefix first >/dev/null
mv first prefix
if grep -rlF -e "$source" prefix/lib*/cmake; then
  echo "the package refers to the checkout"
  exit 1
fi
prefix/bin/ansatz run prefix/share/ansatz/examples/burgers_profile.json --out runs/demo --quiet

# A public header needs no header that stays behind.
grep -rhoP '(?<=#include <)ansatz/[^>]+' prefix/include | sort -u | while read -r header; do ls "prefix/include/$header"; done

# Nor does the header of the tasks need LibTorch's.
"$compiler" -std=c++20 -Iprefix/include -M -x c++ prefix/include/ansatz/ansatz.h >headers
if grep -E '/(ATen|c10|torch|fmt|eigen3)/' headers; then
  echo "ansatz.h includes more than it should"
  exit 1
fi

# The scratch folder's name changes from run to run, so the cache must see paths relative to it.
if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$scratch; fi
configure() { cmake -S prefix/share/ansatz/examples/cpp -G Ninja -DCMAKE_CXX_COMPILER="$compiler" -B "$@"; }
configure outside -DCMAKE_PREFIX_PATH="$scratch/prefix"
cmake --build outside
for program in outside/example-*; do "$program" </dev/null; done
# The classifier was trained and saved by the process before.
[[ $(outside/example-classifier_server <<<$'0.1 0\n0 1\n-1.4 1.4' | cut -d' ' -f1 | xargs) == "0 1 2" ]]
if ldd outside/example-{msfem,ask_tell} | grep torch; then
  echo "the solvers need LibTorch"
  exit 1
fi
configure alone -DCMAKE_PREFIX_PATH="$scratch/prefix" -DONLY_SOLVERS=ON -DTorch_DIR=/nowhere

# Fetching gives the same targets. Building all of them again would take minutes, so one user of them stands in.
git init -q -b main repository
(cd "$source" && tar c CMakeLists.txt cmake core data solvers) | tar x -C repository
git -C repository add .
git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm "Copy the sources"
configure fetched -DANSATZ_GIT_URL="file://$scratch/repository" -DONLY_SOLVERS=ON
cmake --build fetched --target CMakeFiles/example-ask_tell.dir/ask_tell.cpp.o
