# How sources are compiled. Most of a source's cost is parsing headers and instantiating their templates, so those are
# precompiled, and the sources of one call of ansatz_sources are compiled as one unit.

# Makes the precompiled header ansatz_<name>_headers. IDENTITY is text that changes whenever the headers do.
function(ansatz_precompile name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" IDENTITY "HEADERS;LIBRARIES;OPTIONS")
  set(target ansatz_${name}_headers)
  file(CONFIGURE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/${name}_headers.cpp" CONTENT "")
  add_library(${target} OBJECT EXCLUDE_FROM_ALL "${CMAKE_CURRENT_BINARY_DIR}/${name}_headers.cpp")
  ansatz_compile_options(${target})
  target_compile_options(${target} PRIVATE ${arg_OPTIONS})
  target_link_libraries(${target} PRIVATE ${arg_LIBRARIES})
  target_precompile_headers(${target} PRIVATE ${arg_HEADERS})

  # CMake gives a target one precompiled header, and ours need two, so their sources name it themselves.
  set(header "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.dir/cmake_pch.hxx")
  set(compiled "${header}${CMAKE_PCH_EXTENSION}")
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    set(use -Xclang -include-pch -Xclang "${compiled}")
  else()
    set(use -Winvalid-pch -include "${header}")
  endif()
  set_target_properties(${target} PROPERTIES ANSATZ_FILE "${compiled}" ANSATZ_OPTIONS "${arg_OPTIONS};${use}")

  # A precompiled header holds its checkout's paths, so it is never cached. What is compiled with it is: ccache reads
  # this sum in its place.
  set_target_properties(${target} PROPERTIES CXX_COMPILER_LAUNCHER "")
  file(CONFIGURE OUTPUT "${compiled}.sum" CONTENT "@arg_IDENTITY@ @arg_HEADERS@ @arg_OPTIONS@")
endfunction()

# Adds the sources after `headers` to a target, to be compiled with ansatz_<headers>_headers.
function(ansatz_compile_together target headers)
  if(NOT ARGN)
    return()
  endif()
  set(units ${ARGN})
  list(LENGTH units count)
  if(ANSATZ_UNITY AND count GREATER 1)
    set(text "")
    foreach(source ${ARGN})
      # A relative path lets two checkouts share their cached results.
      file(RELATIVE_PATH path "${CMAKE_CURRENT_BINARY_DIR}" "${CMAKE_CURRENT_SOURCE_DIR}/${source}")
      string(APPEND text "#include \"${path}\"  // NOLINT(bugprone-suspicious-include)\n")
    endforeach()
    list(GET ARGN 0 first)
    cmake_path(GET first STEM first)
    set(units "${CMAKE_CURRENT_BINARY_DIR}/${target}.${first}.unity.cpp")
    file(CONFIGURE OUTPUT "${units}" CONTENT "@text@" @ONLY)
  endif()
  target_sources(${target} PRIVATE ${units})

  # Generators with several configurations keep their precompiled headers elsewhere.
  if(TARGET ansatz_${headers}_headers AND NOT CMAKE_CONFIGURATION_TYPES AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
    get_target_property(file ansatz_${headers}_headers ANSATZ_FILE)
    get_target_property(options ansatz_${headers}_headers ANSATZ_OPTIONS)
    set_source_files_properties(${units} TARGET_DIRECTORY ${target}
      PROPERTIES COMPILE_OPTIONS "${options}" OBJECT_DEPENDS "${file}")
    add_dependencies(${target} ansatz_${headers}_headers)
  endif()
endfunction()

# ansatz_sources(TARGET SOURCE... [TORCH SOURCE...] [SEPARATE SOURCE...])
#
# The sources after TORCH include LibTorch, and form a unit of their own. Within a unit, the names in anonymous
# namespaces must differ. Those after SEPARATE are compiled alone and as they are: Highway's kernels, which include
# themselves, and sources with options of their own.
function(ansatz_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "TORCH;SEPARATE")
  ansatz_compile_together(${target} standard ${arg_UNPARSED_ARGUMENTS})
  ansatz_compile_together(${target} torch ${arg_TORCH})
  target_sources(${target} PRIVATE ${arg_SEPARATE})
endfunction()

set(ansatz_standard_library
  <algorithm> <any> <array> <chrono> <cmath> <complex> <deque> <filesystem> <functional> <map> <memory> <mutex> <numbers>
  <numeric> <optional> <random> <ranges> <set> <span> <string> <unordered_map> <variant> <vector> <fmt/format.h>)
ansatz_precompile(standard HEADERS ${ansatz_standard_library} <nlohmann/json.hpp>
  LIBRARIES nlohmann_json::nlohmann_json IDENTITY "${fmt_VERSION} ${nlohmann_json_VERSION}")
if(ANSATZ_TORCH)
  ansatz_precompile(torch LIBRARIES ansatz::torch IDENTITY "${fmt_VERSION} ${torch_identity}" HEADERS
    ${ansatz_standard_library}
    <ATen/ATen.h> <torch/nn/cloneable.h> <torch/nn/module.h> <torch/nn/pimpl.h> <torch/autograd.h> <torch/utils.h>)
endif()
