#!/usr/bin/env bash
# Installs what the build lacks and configures $BUILD with $PRESET. Does nothing when both are done.
set -euo pipefail
cd -P "$(dirname "$0")/../.."
: "${BUILD:=build}" "${PRESET:=default}"
source tools/setup/install.sh

# cmake/LibTorch.cmake looks for the same folders.
torch_version=2.14.1
# What that version's CUDA 13 needs.
oldest_driver=580
oldest_capability=7.5

has_gpu() { [[ $(nvidia-smi -L 2>/dev/null) == GPU* ]]; }

# The highest value that a GPU has for a property, or nothing.
query_gpus() {
  { nvidia-smi --query-gpu="$1" --format=csv,noheader 2>/dev/null || true; } | sed -n '/^[0-9]/p' | sort -V | tail -1
}

# Succeeds if CUDA 13 runs on one of the GPUs, and otherwise says why not.
check_gpus() {
  local driver capability
  local own="set Torch_DIR to torch/share/cmake/Torch in a PyTorch built for CUDA 12.6 (see docs/install.md)"
  driver=$(query_gpus driver_version)
  capability=$(query_gpus compute_cap)
  # An old driver does not report the capability.
  if [[ -n $capability ]] && ! at_least $oldest_capability "$capability"; then
    say "the GPU has compute capability $capability, but LibTorch's CUDA 13 needs $oldest_capability or later"
    say "to use the GPU, $own"
  elif ! at_least $oldest_driver "$driver"; then
    say "the NVIDIA driver's version is ${driver:-unknown}, but LibTorch's CUDA 13 needs $oldest_driver or later"
    say "to use the GPU, update the driver and run \`make TORCH=full\`, or $own"
  else
    return 0
  fi
  return 1
}

# The nvcc that cmake/Cuda.cmake will try, or nothing.
find_nvcc() {
  local PATH=${CUDA_HOME:+$CUDA_HOME/bin:}${CUDA_PATH:+$CUDA_PATH/bin:}$PATH:/usr/local/cuda/bin
  ! has "${CUDACXX:-nvcc}" || realpath "$(command -v "${CUDACXX:-nvcc}")"
}

# Sets torch_dir to the user's own LibTorch, or to the one that the build folder already uses.
find_torch() {
  torch_dir=${Torch_DIR:-}
  [[ -z $torch_dir ]] || return 0
  local prefix
  for prefix in "${prefixes[@]}"; do
    for torch_dir in "$prefix"/{.,Torch,share/cmake/Torch,torch/share/cmake/Torch}; do
      [[ ! -f $torch_dir/TorchConfig.cmake ]] || return 0
    done
  done
  torch_dir=$(configured Torch_DIR)
  [[ -f $torch_dir/TorchConfig.cmake ]]
}

install_torch() {
  local folder=$cache/torch-$torch_version-$1
  case $1 in
    # The CPU library needs two of NVIDIA's, and nothing else.
    small) install_wheels "$folder" "LibTorch $torch_version for the CPU (1.2 GB)" --no-deps "torch==$torch_version" \
      nvidia-cuda-runtime==13.0.96 nvidia-cuda-cupti==13.0.85 ;;
    full) install_wheels "$folder" "LibTorch $torch_version with CUDA (5.4 GB)" "torch==$torch_version" ;;
    *) fail "TORCH is '$1'; it must be small or full" ;;
  esac
  torch_dir=$folder/torch/share/cmake/Torch
}

require_packages g++ cmake ninja-build libboost-dev libcli11-dev libeigen3-dev libfast-float-dev libfmt-dev \
  libgmock-dev libgtest-dev libhwy-dev libstb-dev libyaml-cpp-dev libzip-dev nlohmann-json3-dev
require_cmake

# CMake fixes a build folder's compiler when it first configures it.
compiler=()
if [[ ! -f $BUILD/CMakeCache.txt ]]; then
  prefer_packages ccache || true
  # Clang compiles LibTorch code about four times as fast as g++.
  if [[ -z ${CXX:-} ]] && prefer_packages clang-22 libomp-22-dev lld-22; then
    compiler=(-DCMAKE_CXX_COMPILER=clang++-22 "-DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=lld ${LDFLAGS:-}")
    # The sanitizers under which the tests run the CUDA kernels. g++ brings its own.
    prefer_packages libclang-rt-22-dev || true
  fi
fi

if [[ -n ${TORCH:-} ]]; then
  if [[ $TORCH == full ]] && has_gpu; then check_gpus || true; fi
  install_torch "$TORCH"
elif ! find_torch; then
  install_torch "$(has_gpu && check_gpus && echo full || echo small)"
fi

# For the tests of several ranks, and for the peer of a benchmark.
if [[ $PRESET == developer && ! -f $BUILD/CMakeCache.txt ]]; then
  prefer_packages libopenmpi-dev openmpi-bin libsuitesparse-dev || true
fi

read -ra extra <<<"${CMAKE_ARGS:-}"
arguments=(--preset "$PRESET" -B "$BUILD" "-DTorch_DIR:PATH=$(realpath -ms "$torch_dir")" "${extra[@]}")
record=$BUILD/configured-with
settings="${arguments[*]} cmake=$(realpath "$(command -v cmake)") nvcc=$(find_nvcc)"
if [[ ! -f $BUILD/CMakeCache.txt || ! -f $record || $(<"$record") != "$settings" ]]; then
  rm -f "$record"
  cmake "${compiler[@]}" "${arguments[@]}"
  echo "$settings" >"$record"
fi
