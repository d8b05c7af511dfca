#!/usr/bin/env bash
# lint.sh [--format] [FILE...]: checks, or formats, these files or all code. clang-tidy checks whole units, with the
# headers that they include.
set -euo pipefail
cd -P "$(dirname "$0")/../.."
export BUILD=${BUILD:-build}
source tools/setup/install.sh

python_tools=(ruff==0.17.8 mypy==2.5.0)

run_python_tool() {
  local folder=$cache/${python_tools[0]/==/-}-${python_tools[1]/==/-}
  install_wheels "$folder" "ruff and mypy" "${python_tools[@]}" && PYTHONPATH=$folder "$folder/bin/$1" "${@:2}"
}

# clang-tidy reads the build's precompiled header, which only its own compiler can write.
configure_with_clang() {
  require_packages clang-tidy-22 clang-22 libomp-22-dev
  local compiler
  compiler=$(configured CMAKE_CXX_COMPILER)
  compiler=${compiler:-${CXX:-clang++-22}}
  if [[ $("$compiler" --version) != *"clang version 22."* ]]; then
    BUILD=$BUILD-lint
    export CXX=clang++-22
  fi
  tools/setup/configure.sh
}

# The unit that includes a source, or else the source itself. A unit that the build no longer has may still lie there.
unit_of() {
  local unit
  while read -r unit; do
    [[ -z $(object_of "$unit") ]] || { echo "$unit" && return; }
  done < <(grep -lsF "/$1\"" "$BUILD"/units/*.cpp)
  echo "$1"
}

object_of() { ninja -C "$BUILD" -t query "$(realpath -s "$1")" 2>/dev/null | sed -n '/^    .*\.o$/{s/^ *//p;q}' || true; }

tidy() {
  local file object objects=() pairs=() jobs
  while read -r file; do
    object=$(object_of "$file")
    [[ -n $object ]] || fail "$file is in no CMakeLists.txt"
    objects+=("$object")
    pairs+=("$file" "$object")
  done < <(for file; do unit_of "$file"; done | sort -u)
  jobs=${JOBS:-$(printf '%s\n' "$(nproc)" "$(configured ANSATZ_MAX_JOBS)" | sort -n | head -1)}
  # Compiling records which headers each source reads.
  ninja -C "$BUILD" -j "$jobs" "${objects[@]}" || return
  TIDY_IDENTITY=$(clang-tidy-22 --version | grep version && list .clang-tidy | xargs cat)
  export TIDY_IDENTITY
  printf '%s\0' "${pairs[@]}" | xargs -0 -n 2 -P "$jobs" tools/setup/tidy.sh
}

list() {
  find . -type d \( -path './build*' -o -path ./runs -o -name '.?*' \) -prune -o -name "$1" -printf '%P\n' | sort
}

format_only=false
if [[ ${1:-} == --format ]]; then
  format_only=true
  shift
fi
if (($# > 0)); then files=$(realpath -e --relative-to=. "$@"); else files=$(list '*.*'); fi
mapfile -t cpp < <(grep -E '\.(h|cpp|cu|cuh)$' <<<"$files")
mapfile -t sources < <(grep -E '\.cpp$' <<<"$files")
mapfile -t python < <(grep -E '\.py$' <<<"$files")

require_packages clang-format-22
if $format_only; then
  ((${#cpp[@]} == 0)) || clang-format-22 -i "${cpp[@]}"
  ((${#python[@]} == 0)) || run_python_tool ruff format --line-length 120 "${python[@]}"
  exit
fi

failed=()
((${#cpp[@]} == 0)) || clang-format-22 --dry-run --Werror "${cpp[@]}" || failed+=(clang-format)
if ((${#python[@]} > 0)); then
  run_python_tool ruff format --check --line-length 120 "${python[@]}" || failed+=("ruff format")
  run_python_tool ruff check --line-length 120 "${python[@]}" || failed+=(ruff)
  run_python_tool mypy --ignore-missing-imports --check-untyped-defs "${python[@]}" || failed+=(mypy)
fi
if ((${#sources[@]} > 0)); then
  configure_with_clang
  tidy "${sources[@]}" || failed+=(clang-tidy)
fi
((${#failed[@]} == 0)) || fail "lint failed: ${failed[*]}"
say "lint is clean"
