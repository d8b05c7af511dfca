# Defines ansatz::torch. LibTorch's own package file demands a CUDA toolkit of every CUDA wheel's user and links the
# wrong NCCL, so Torch_DIR and CMAKE_PREFIX_PATH serve only to locate the libraries.
add_library(ansatz_torch INTERFACE)
add_library(ansatz::torch ALIAS ansatz_torch)
if(TARGET torch)
  target_link_libraries(ansatz_torch INTERFACE torch ${ansatz_openmp})
  return()
endif()

set(torch_oldest 2.9)
set(torch_cache "$ENV{HOME}/.cache/ansatz")
if(NOT "$ENV{XDG_CACHE_HOME}" STREQUAL "")
  set(torch_cache "$ENV{XDG_CACHE_HOME}/ansatz")
endif()
set(torch_advice "Run `make TORCH=small` to install one, or set Torch_DIR to the share/cmake/Torch folder of your own.")

if(NOT Torch_DIR AND NOT "$ENV{Torch_DIR}" STREQUAL "")
  set(Torch_DIR "$ENV{Torch_DIR}" CACHE PATH "The folder that holds TorchConfig.cmake" FORCE)
endif()
find_path(Torch_DIR TorchConfig.cmake
  PATHS ${CMAKE_PREFIX_PATH} ENV CMAKE_PREFIX_PATH
  PATH_SUFFIXES Torch share/cmake/Torch torch/share/cmake/Torch NO_DEFAULT_PATH)
find_path(Torch_DIR TorchConfig.cmake
  PATHS "${torch_cache}/torch-2.14.1-full" "${torch_cache}/torch-2.14.1-small"
  PATH_SUFFIXES torch/share/cmake/Torch NO_DEFAULT_PATH)
if(NOT Torch_DIR)
  message(FATAL_ERROR "LibTorch was not found. ${torch_advice}")
endif()

get_filename_component(torch_root "${Torch_DIR}/../../.." ABSOLUTE)
if(EXISTS "${Torch_DIR}/share/cmake/Torch")
  get_filename_component(torch_root "${Torch_DIR}" ABSOLUTE)
endif()
foreach(file share/cmake/Torch/TorchConfigVersion.cmake include/ATen/ATen.h lib/libtorch_cpu.so lib/libc10.so)
  if(NOT EXISTS "${torch_root}/${file}")
    message(FATAL_ERROR "Torch_DIR is ${Torch_DIR}, which is no LibTorch: ${file} is missing. ${torch_advice}")
  endif()
endforeach()
file(STRINGS "${torch_root}/share/cmake/Torch/TorchConfigVersion.cmake" torch_version
  REGEX "set\\(PACKAGE_VERSION \"" LIMIT_COUNT 1)
string(REGEX MATCH "[0-9][0-9.]*" torch_version "${torch_version}")
if(torch_version VERSION_LESS torch_oldest)
  message(FATAL_ERROR
    "The LibTorch in ${torch_root} is version ${torch_version}; ansatz needs ${torch_oldest} or later. ${torch_advice}")
endif()
message(STATUS "Found LibTorch ${torch_version}: ${torch_root}")

# LibTorch ships its own fmt, which would hide the system's: expose only the folders that its headers need. The name
# differs for each LibTorch, so that changing to another rebuilds whatever the dates of its files.
string(MD5 torch_identity "${torch_root} ${torch_version}")
string(SUBSTRING "${torch_identity}" 0 8 torch_identity)
set(torch_links "${PROJECT_BINARY_DIR}/include/libtorch-${torch_identity}")
file(MAKE_DIRECTORY "${torch_links}")
foreach(folder ATen c10 caffe2 torch)
  file(CREATE_LINK "${torch_root}/include/${folder}" "${torch_links}/${folder}" SYMBOLIC)
endforeach()
target_include_directories(ansatz_torch SYSTEM INTERFACE "${torch_links}" "${torch_links}/torch/csrc/api/include")
target_link_libraries(ansatz_torch INTERFACE
  "${torch_root}/lib/libtorch_cpu.so" "${torch_root}/lib/libc10.so" ${ansatz_openmp})
