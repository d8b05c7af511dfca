ansatz_test(cuda ansatz::models TORCH device_test.cpp)
set_tests_properties(cuda PROPERTIES ENVIRONMENT "GTEST_FILTER=-Gpu.*")
add_test(NAME cuda-gpu COMMAND test-cuda --gtest_filter=Gpu.*)
set_tests_properties(cuda-gpu PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED")

# The CPU kernels of ansatz::models, without the rest of it and without LibTorch.
add_library(cpu_spline_kernels INTERFACE)
add_dependencies(cpu_spline_kernels ansatz_models)
target_include_directories(cpu_spline_kernels INTERFACE "${PROJECT_BINARY_DIR}/include/models")
target_link_libraries(cpu_spline_kernels INTERFACE ansatz::cuda ansatz_highway)
target_sources(cpu_spline_kernels INTERFACE "$<FILTER:$<TARGET_OBJECTS:ansatz_models>,INCLUDE,/spline/(basis|cpu_|pieces)>")

set(emulated_sources emulator.cpp emulator_test.cpp kernels_test.cpp)
ansatz_test(cuda-emulated cpu_spline_kernels SEPARATE ${emulated_sources})

include(../support/Sanitizers.cmake)
foreach(kind ADDRESS THREAD)
  string(TOLOWER "cuda-emulated-${kind}" name)
  ansatz_sanitized_test(${name} ${kind} cpu_spline_kernels ${emulated_sources})
endforeach()
