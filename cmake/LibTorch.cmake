# Defines ansatz::torch. LibTorch's own package file demands a CUDA toolkit of every CUDA wheel's user and links the
# wrong NCCL, so Torch_DIR and CMAKE_PREFIX_PATH serve only to locate the libraries.
add_library(ansatz_torch INTERFACE)
add_library(ansatz::torch ALIAS ansatz_torch)
if(TARGET torch)
  target_link_libraries(ansatz_torch INTERFACE torch OpenMP::OpenMP_CXX)
  return()
endif()

find_path(ANSATZ_TORCH_ROOT include/ATen/ATen.h
  HINTS "${Torch_DIR}/../../.." ${CMAKE_PREFIX_PATH}
  PATHS "$ENV{HOME}/.cache/ansatz/torch-2.14.1-small/torch"
  NO_CMAKE_SYSTEM_PATH REQUIRED)

# LibTorch ships its own fmt, which would hide the system's: expose only the folders that its headers need.
set(torch_links "${PROJECT_BINARY_DIR}/include/libtorch")
file(MAKE_DIRECTORY "${torch_links}")
foreach(folder ATen c10 caffe2 torch)
  file(CREATE_LINK "${ANSATZ_TORCH_ROOT}/include/${folder}" "${torch_links}/${folder}" SYMBOLIC)
endforeach()
target_include_directories(ansatz_torch SYSTEM INTERFACE "${torch_links}" "${torch_links}/torch/csrc/api/include")
target_link_libraries(ansatz_torch INTERFACE
  "${ANSATZ_TORCH_ROOT}/lib/libtorch_cpu.so" "${ANSATZ_TORCH_ROOT}/lib/libc10.so" OpenMP::OpenMP_CXX)
