# How sources are compiled. Most of a source's cost is parsing headers and instantiating their templates, so those are
# precompiled, and the sources of a folder are compiled as one unit.

# Makes the precompiled header ansatz_<name>_headers. IDENTITY is text that changes whenever the headers do.
function(ansatz_precompile name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" IDENTITY "HEADERS;LIBRARIES;OPTIONS")
  set(target ansatz_${name}_headers)
  file(CONFIGURE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/${name}_headers.cpp" CONTENT "")
  add_library(${target} OBJECT EXCLUDE_FROM_ALL "${CMAKE_CURRENT_BINARY_DIR}/${name}_headers.cpp")
  ansatz_compile_options(${target})
  target_compile_options(${target} PRIVATE ${arg_OPTIONS})
  target_link_libraries(${target} PRIVATE nlohmann_json::nlohmann_json ${arg_LIBRARIES})
  # Named by its path, common_templates.h would keep two checkouts from sharing their cached results.
  target_include_directories(${target} PRIVATE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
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

# Adds the remaining arguments to a unit of a target, to be compiled with ansatz_<headers>_headers and these options.
function(ansatz_add_to_unit target unit headers options)
  if(NOT ARGN)
    return()
  endif()
  set(units ${ARGN})
  if(ANSATZ_UNITY)
    set(units "${PROJECT_BINARY_DIR}/units/${target}.${unit}.${headers}.cpp")
    set(property ANSATZ_UNIT_${unit}_${headers})
    get_target_property(begun ${target} ${property})
    foreach(source ${ARGN})
      # A relative path lets two checkouts share their cached results.
      file(RELATIVE_PATH path "${PROJECT_BINARY_DIR}/units" "${CMAKE_CURRENT_SOURCE_DIR}/${source}")
      set_property(TARGET ${target} APPEND_STRING PROPERTY ${property}
        "#include \"${path}\"  // NOLINT(bugprone-suspicious-include)\n")
    endforeach()
    if(begun)
      return()
    endif()
    file(GENERATE OUTPUT "${units}" CONTENT "$<TARGET_PROPERTY:${target},${property}>")
    set_source_files_properties("${units}" TARGET_DIRECTORY ${target} PROPERTIES GENERATED ON)
  endif()
  target_sources(${target} PRIVATE ${units})

  # Generators with several configurations keep their precompiled headers elsewhere.
  if(TARGET ansatz_${headers}_headers AND NOT CMAKE_CONFIGURATION_TYPES AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
    get_target_property(file ansatz_${headers}_headers ANSATZ_FILE)
    get_target_property(use ansatz_${headers}_headers ANSATZ_OPTIONS)
    list(APPEND options ${use})
    set_source_files_properties(${units} TARGET_DIRECTORY ${target} PROPERTIES OBJECT_DEPENDS "${file}")
    add_dependencies(${target} ansatz_${headers}_headers)
  endif()
  set_source_files_properties(${units} TARGET_DIRECTORY ${target} PROPERTIES COMPILE_OPTIONS "${options}")
endfunction()

# ansatz_sources(TARGET [GLUE] [UNIT NAME] SOURCE... [TORCH SOURCE...] [SEPARATE SOURCE...])
#
# The sources after TORCH include LibTorch, and form a unit of their own. Calls that name the same UNIT share their
# units, and the first one's GLUE. Within a unit, the names in anonymous namespaces must differ. The sources
# after SEPARATE are compiled alone: Highway's kernels, which include themselves,
# and sources with options of their own.
#
# GLUE marks code that only reads, reports or calls others, where no run spends its time. Only the smallest functions are
# inlined into it, which halves the optimiser's work. A lower -O level would not do: Clang then refuses the precompiled
# headers, and the linker may give the hot code its slow copies of shared templates.
function(ansatz_sources target)
  cmake_parse_arguments(PARSE_ARGV 1 arg GLUE UNIT "TORCH;SEPARATE")
  if(NOT arg_UNIT)
    cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME arg_UNIT)
  endif()
  set(options "")
  if(arg_GLUE AND CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    set(options -mllvm=-inline-threshold=5 -mllvm=-inlinehint-threshold=5 -fno-slp-vectorize -fno-unroll-loops)
  elseif(arg_GLUE)
    set(options -fno-inline-functions)
  endif()
  ansatz_add_to_unit(${target} ${arg_UNIT} standard "${options}" ${arg_UNPARSED_ARGUMENTS})
  ansatz_add_to_unit(${target} ${arg_UNIT} torch "${options}" ${arg_TORCH})
  set(ANSATZ_UNITY OFF)
  ansatz_add_to_unit(${target} "" standard "" ${arg_SEPARATE})
endfunction()

file(MD5 "${CMAKE_CURRENT_LIST_DIR}/common_templates.h" common_templates)
set(identity "${fmt_VERSION} ${nlohmann_json_VERSION} ${common_templates}")
set(ansatz_standard_library
  <algorithm> <any> <array> <chrono> <cmath> <complex> <deque> <filesystem> <functional> <map> <memory> <mutex> <numbers>
  <numeric> <optional> <random> <ranges> <set> <span> <string> <unordered_map> <variant> <vector> <fmt/format.h>)
ansatz_precompile(standard LIBRARIES Eigen3::Eigen IDENTITY "${identity} ${Eigen3_VERSION}" HEADERS
  ${ansatz_standard_library} <common_templates.h> <Eigen/Core>)
if(ANSATZ_TORCH)
  ansatz_precompile(torch LIBRARIES ansatz::torch IDENTITY "${identity} ${torch_identity}" HEADERS
    ${ansatz_standard_library} <common_templates.h>
    <ATen/ATen.h> <torch/nn/cloneable.h> <torch/nn/module.h> <torch/nn/pimpl.h> <torch/autograd.h> <torch/utils.h>)
endif()
