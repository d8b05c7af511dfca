# The functions that make our targets.

# Warnings and floating-point rules for one of our targets.
function(ansatz_compile_options target)
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-math-errno>)
  # Warnings and the checking of format strings cost time, and serve only those who change the code.
  if(ANSATZ_WARNINGS_AS_ERRORS)
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra -Wpedantic -Wshadow>)
  elseif(fmt_VERSION VERSION_LESS 11)
    target_compile_definitions(${target} PRIVATE FMT_CONSTEVAL=)
  endif()
  set_target_properties(${target} PROPERTIES
    COMPILE_WARNING_AS_ERROR ${ANSATZ_WARNINGS_AS_ERRORS} POSITION_INDEPENDENT_CODE ON)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    # CMake compiles programs with -fPIE, and a precompiled header must match its users.
    target_compile_options(${target} PRIVATE
      $<$<COMPILE_LANGUAGE:CXX>:-fPIC -Wno-missing-designated-field-initializers -Wno-unknown-warning-option>)
    # LibTorch's macros expand to __COUNTER__, which Clang 22 reports as an extension.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wno-c2y-extensions>)
    # Clang blames the caller of std::stable_sort for a deprecated function inside libstdc++ 12.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wno-deprecated-declarations>)
  else()
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fPIC -Wno-missing-field-initializers>)
    # It takes a source inside a unity file for a header.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wno-subobject-linkage>)
  endif()
  # Our own loops divide the work among threads, so that their number fixes every bit.
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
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
