# The functions that every folder's CMakeLists.txt uses.

# Warnings and floating-point rules for one of our targets.
function(ansatz_compile_options target)
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno>)
  set_target_properties(${target} PROPERTIES
    COMPILE_WARNING_AS_ERROR ${ANSATZ_WARNINGS_AS_ERRORS} POSITION_INDEPENDENT_CODE ON)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    # CMake compiles programs with -fPIE, and a precompiled header must match its users.
    target_compile_options(${target} PRIVATE
      $<$<COMPILE_LANGUAGE:CXX>:-fPIC -Wno-missing-designated-field-initializers -Wno-unknown-warning-option>)
    # Clang blames the caller of std::stable_sort for a deprecated function inside libstdc++ 12.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wno-deprecated-declarations>)
  else()
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fPIC -Wno-missing-field-initializers>)
  endif()
  target_link_libraries(${target} PRIVATE fmt::fmt $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
endfunction()

# Makes the current folder the library ansatz::<name>, included as <ansatz/<name>/...>. Each folder has its own
# include root, so an include against the arrows of the architecture does not compile.
function(ansatz_library name)
  add_library(ansatz_${name} STATIC)
  add_library(ansatz::${name} ALIAS ansatz_${name})
  set(root "${PROJECT_BINARY_DIR}/include/${name}")
  file(MAKE_DIRECTORY "${root}/ansatz")
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${root}/ansatz/${name}" SYMBOLIC)
  target_include_directories(ansatz_${name} PUBLIC "$<BUILD_INTERFACE:${root}>")
  target_compile_features(ansatz_${name} PUBLIC cxx_std_20)
  ansatz_compile_options(ansatz_${name})
  # An installed library needs the OpenMP runtime of the compiler that built it, whichever its user has.
  foreach(library ${OpenMP_CXX_LIBRARIES})
    target_link_libraries(ansatz_${name} INTERFACE "$<INSTALL_INTERFACE:${library}>")
  endforeach()
endfunction()

# Adds sources to a target. Those after TORCH get LibTorch's precompiled headers; the others stay quick to compile.
function(ansatz_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" TORCH)
  target_sources(${target} PRIVATE ${arg_UNPARSED_ARGUMENTS} ${arg_TORCH})
  if(arg_UNPARSED_ARGUMENTS)
    set_source_files_properties(${arg_UNPARSED_ARGUMENTS} TARGET_DIRECTORY ${target}
      PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
  get_target_property(reused ${target} PRECOMPILE_HEADERS_REUSE_FROM)
  if(arg_TORCH AND NOT reused)
    target_precompile_headers(${target} REUSE_FROM ansatz_torch_headers)
  endif()
endfunction()

if(NOT ANSATZ_TORCH)
  return()
endif()

# LibTorch's headers are parsed once, here.
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/torch_headers.cpp" CONTENT "")
add_library(ansatz_torch_headers OBJECT "${PROJECT_BINARY_DIR}/torch_headers.cpp")
target_link_libraries(ansatz_torch_headers PRIVATE ansatz::torch)
ansatz_compile_options(ansatz_torch_headers)
set(torch_headers
  <ATen/ATen.h> <torch/nn/cloneable.h> <torch/nn/module.h> <torch/nn/pimpl.h> <torch/autograd.h> <torch/utils.h>)
target_precompile_headers(ansatz_torch_headers PRIVATE ${torch_headers})
# A precompiled header holds its checkout's paths, so it is never cached. What is compiled with it is: ccache reads
# these sums in its place.
set_target_properties(ansatz_torch_headers PROPERTIES CXX_COMPILER_LAUNCHER "")
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/CMakeFiles/ansatz_torch_headers.dir/cmake_pch.hxx${CMAKE_PCH_EXTENSION}.sum"
  CONTENT "@torch_identity@ @torch_headers@")
