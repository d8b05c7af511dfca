ansatz_library(cuda)
target_link_libraries(ansatz_cuda PUBLIC ansatz::core PRIVATE ${CMAKE_DL_LIBS})
ansatz_sources(ansatz_cuda
  driver.cpp
  runtime.cpp
)

set(module "")
if(ANSATZ_CUDA AND CMAKE_CUDA_COMPILER)
  add_library(ansatz_cuda_module MODULE spline_launch.cu)
  target_include_directories(ansatz_cuda_module PRIVATE "${PROJECT_BINARY_DIR}/include/cuda")
  target_compile_options(ansatz_cuda_module PRIVATE -Xcompiler=-Wall,-Wextra)
  # CMake 3.25 cannot ask nvcc for C++20.
  set_target_properties(ansatz_cuda_module PROPERTIES
    CUDA_STANDARD 17 OUTPUT_NAME ansatz-cuda LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin"
    COMPILE_WARNING_AS_ERROR ${ANSATZ_WARNINGS_AS_ERRORS})
  add_dependencies(ansatz_cuda ansatz_cuda_module)
  set(module "$<TARGET_FILE:ansatz_cuda_module>")
endif()
target_compile_definitions(ansatz_cuda PRIVATE "ANSATZ_CUDA_MODULE=\"${module}\"")
