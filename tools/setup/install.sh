# shellcheck shell=bash
# Functions that install what is missing. Sourced by the scripts beside it.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/ansatz
IFS=':;' read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}"

say() { printf 'ansatz: %s\n' "$*" >&2; }
fail() { say "$@" && exit 1; }
has() { command -v "$1" >/dev/null; }

# The value of a variable in the build folder's CMake cache, if it has one.
configured() { sed -n "s/^$1:[A-Z]*=//p" "$BUILD/CMakeCache.txt" 2>/dev/null || true; }

has_header() {
  local prefix
  for prefix in "${prefixes[@]}" /usr/local /usr; do
    [[ ! -e $prefix/include/$1 ]] || return 0
  done
  return 1
}

# Whether what a Debian package provides is here, however it came.
is_present() {
  case $1 in
    g++) has c++ || [[ -n ${CXX:-} ]] ;;
    ninja-build) has ninja ;;
    python3-pip) python3 -m pip --version &>/dev/null ;;
    python3-numpy | python3-onnx | python3-torch) [[ -d /usr/lib/python3/dist-packages/${1#python3-} ]] ;;
    libomp-22-dev) [[ -e /usr/lib/llvm-22/lib/libomp.so ]] ;;
    libclang-rt-22-dev) [[ -d /usr/lib/llvm-22/lib/clang/22/lib/linux ]] ;;
    libboost-dev) has_header boost/version.hpp ;;
    libsuitesparse-dev) has_header suitesparse/cholmod.h ;;
    libopenmpi-dev) has mpicxx ;;
    openmpi-bin) has mpirun ;;
    libcli11-dev) has_header CLI/CLI.hpp ;;
    libeigen3-dev) has_header eigen3/Eigen/Core ;;
    libfast-float-dev) has_header fast_float/fast_float.h ;;
    libfmt-dev) has_header fmt/core.h ;;
    libgmock-dev) has_header gmock/gmock.h ;;
    libgtest-dev) has_header gtest/gtest.h ;;
    libhwy-dev) has_header hwy/highway.h ;;
    libstb-dev) has_header stb/stb_image_write.h || has_header stb_image_write.h ;;
    libyaml-cpp-dev) has_header yaml-cpp/yaml.h ;;
    libzip-dev) has_header zip.h ;;
    nlohmann-json3-dev) has_header nlohmann/json.hpp ;;
    *) has "$1" ;;
  esac
}

missing() {
  local package
  for package; do is_present "$package" || echo "$package"; done
}

can_use_apt() { has apt-get && { ((EUID == 0)) || has sudo; }; }
is_offered() { apt-cache show "$1" &>/dev/null; }

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  if ((EUID == 0)); then "${command[@]}"; else sudo "${command[@]}"; fi >&2
}

update_apt_once() {
  [[ -z ${apt_is_updated:-} ]] || return 0
  apt_is_updated=yes
  # One dead source must not hide what the others offer.
  apt_get update || true
}

# Installs those of these packages that are missing, or stops.
require_packages() {
  local packages
  mapfile -t packages < <(missing "$@")
  ((${#packages[@]} > 0)) || return 0
  can_use_apt || fail "install these, then try again (the names are Debian's): ${packages[*]}"
  say "installing with apt: ${packages[*]}"
  update_apt_once
  apt_get install -y --no-install-recommends "${packages[@]}" || fail "could not install ${packages[*]}"
}

# Succeeds if all these packages are here, or could be installed.
prefer_packages() {
  local packages
  mapfile -t packages < <(missing "$@")
  ((${#packages[@]} > 0)) || return 0
  can_use_apt || return 1
  # With no lists, as in a new container, apt cannot tell what it offers.
  if is_offered "${packages[0]}" || ! compgen -G '/var/lib/apt/lists/*Packages*' >/dev/null; then
    say "installing with apt, if it can (the build can do without them): ${packages[*]}"
    update_apt_once
    is_offered "${packages[0]}" && apt_get install -y --no-install-recommends "${packages[@]}" && return 0
  fi
  return 1
}

# install_wheels FOLDER DESCRIPTION PIP_ARGUMENT...
# The folder appears only when it is complete. Installing to a folder leaves the system's Python alone (PEP 668).
install_wheels() (
  folder=$1
  [[ ! -d $folder ]] || exit 0
  require_packages python3-pip
  say "installing $2 in $folder"
  mkdir -p "$cache"
  exec 9>"$folder.lock"
  flock 9
  [[ ! -d $folder ]] || exit 0
  partial=$folder.partial
  trap 'rm -rf "$partial"' EXIT
  rm -rf "$partial"
  mkdir "$partial"
  # /tmp is often too small for the download.
  TMPDIR=$partial PIP_USER=0 PIP_REQUIRE_VIRTUALENV=0 PIP_ROOT_USER_ACTION=ignore python3 -m pip install \
    --disable-pip-version-check --no-cache-dir --no-compile --target "$partial/wheels" "${@:3}" >&2 ||
    fail "could not install $2"
  mv -T "$partial/wheels" "$folder"
)

# at_least MINIMUM VERSION
at_least() { [[ $2 == [0-9]* ]] && printf '%s\n' "$1" "$2" | sort --version-sort --check=quiet; }

# Puts a CMake that is new enough on the PATH, with its ctest and cpack.
require_cmake() {
  # The wheel is no CMake 4, which refuses the package files of some older libraries.
  local oldest=3.25 wheel=3.31.6 found
  require_packages cmake
  found=$(cmake --version | sed -n '1s/.* version //p')
  ! at_least $oldest "$found" || return 0
  install_wheels "$cache/cmake-$wheel" "CMake $wheel ($found is too old)" "cmake==$wheel" ||
    fail "this is CMake $found, but the build needs $oldest or later; put a newer one on the PATH"
  PATH=$cache/cmake-$wheel/cmake/data/bin:$PATH
}

test_wheels=$cache/test-wheels-2
install_test_wheels() {
  install_wheels "$test_wheels" "the tests' Python packages" jsonschema numpy onnxruntime safetensors
}
