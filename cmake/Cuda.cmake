# Enables the CUDA language where a working nvcc is found.
if(NOT ANSATZ_CUDA)
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  find_program(ANSATZ_NVCC nvcc HINTS "${CUDAToolkit_ROOT}" ENV CUDA_HOME ENV CUDA_PATH PATHS /usr/local/cuda
    PATH_SUFFIXES bin)
  if(ANSATZ_NVCC AND NOT DEFINED ENV{CUDACXX})
    set(ENV{CUDACXX} "${ANSATZ_NVCC}")
  endif()
  if(DEFINED ENV{CUDACXX})
    # An nvcc that rejects this machine's host compiler must not stop the build.
    include(CheckLanguage)
    check_language(CUDA)
  endif()
endif()

if(CMAKE_CUDA_COMPILER)
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
    # 80 includes PTX, which the driver compiles for any later GPU.
    set(CMAKE_CUDA_ARCHITECTURES 75-real 80 CACHE STRING "CUDA architectures")
  endif()
  enable_language(CUDA)
else()
  message(STATUS "No working nvcc: building without CUDA")
endif()
