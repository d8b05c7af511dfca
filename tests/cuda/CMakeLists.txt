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
ansatz_test(cuda-emulated cpu_spline_kernels ${emulated_sources})

# An older sanitizer cannot start where addresses are very random, so that is switched off if the system allows it.
# CTest puts this variable before the command of each test that follows.
execute_process(COMMAND setarch -R true RESULT_VARIABLE refused OUTPUT_QUIET ERROR_QUIET)
if(NOT refused)
  set(CMAKE_CROSSCOMPILING_EMULATOR setarch -R ${CMAKE_CROSSCOMPILING_EMULATOR})
endif()

# The same tests under a sanitizer, or a test that skips if an empty program does not run under it.
function(ansatz_sanitized_test kind)
  string(TOLOWER "cuda-emulated-${kind}" name)
  if(NOT ANSATZ_SANITIZES_${kind})
    set(probe "${CMAKE_CURRENT_BINARY_DIR}/probe-${kind}")
    try_compile(built SOURCE_FROM_CONTENT probe.cpp "int main() {}" NO_CACHE
      COMPILE_DEFINITIONS ${ARGN} LINK_OPTIONS ${ARGN} COPY_FILE "${probe}")
    if(built)
      execute_process(COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} "${probe}" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    endif()
    if(NOT built OR failed)
      list(GET ARGN 0 flag)
      set(reason "${name} skips: a program built with ${flag} does not link or start here")
      message(STATUS "${reason}")
      add_test(NAME ${name} COMMAND "${CMAKE_COMMAND}" -E echo "${reason}")
      set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "skips")
      return()
    endif()
    set(ANSATZ_SANITIZES_${kind} ON CACHE INTERNAL "")
  endif()
  ansatz_test(${name} cpu_spline_kernels ${emulated_sources})
  target_compile_definitions(test-${name} PRIVATE ANSATZ_SANITIZE_${kind})
  target_compile_options(test-${name} PRIVATE ${ARGN} -g1)
  target_link_options(test-${name} PRIVATE ${ARGN})
endfunction()

ansatz_sanitized_test(ADDRESS -fsanitize=address,undefined -fno-sanitize-recover=all)
ansatz_sanitized_test(THREAD -fsanitize=thread)
