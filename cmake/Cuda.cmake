# Enables the CUDA language where a working nvcc is found.
if(NOT ANSATZ_CUDA)
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER)
  # A failed search or check must not be remembered, or a new nvcc would never be tried.
  unset(CMAKE_CUDA_COMPILER CACHE)
  find_program(ansatz_nvcc nvcc HINTS "${CUDAToolkit_ROOT}" ENV CUDA_HOME ENV CUDA_PATH PATHS /usr/local/cuda
    PATH_SUFFIXES bin NO_CACHE)
  if(ansatz_nvcc AND NOT DEFINED ENV{CUDACXX})
    set(ENV{CUDACXX} "${ansatz_nvcc}")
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
  message(STATUS "No working nvcc: building without the GPU kernels of KANs")
endif()
