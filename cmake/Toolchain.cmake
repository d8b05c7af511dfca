# Build type, compiler cache, parallel jobs and output folders. A parent project keeps its own choices.
if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

  find_program(ANSATZ_CCACHE ccache)
  if(ANSATZ_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # The base directory lets two checkouts share results, depend mode spares a miss the preprocessor, and the rest
    # admits precompiled headers.
    set(CMAKE_CXX_COMPILER_LAUNCHER
        env "CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}" CCACHE_DEPEND=1 CCACHE_PCH_EXTSUM=1
        CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime "${ANSATZ_CCACHE}")
  endif()

  # A compiler working on LibTorch's headers takes up to 2 GB. A container may have less than its host.
  cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
  if(EXISTS /sys/fs/cgroup/memory.max)
    file(STRINGS /sys/fs/cgroup/memory.max limit REGEX "^[0-9]+$")
    if(limit AND limit LESS "${megabytes}000000")
      math(EXPR megabytes "${limit} / 1000000")
    endif()
  endif()
  math(EXPR jobs "${megabytes} / 2000")
  # More compilers than cores only evict each other from the caches.
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  if(jobs GREATER cores)
    set(jobs ${cores})
  endif()
  if(jobs LESS 1)
    set(jobs 1)
  endif()
  set(ANSATZ_MAX_JOBS ${jobs} CACHE STRING "The most compilers that Ninja runs at once")
  set_property(GLOBAL APPEND PROPERTY JOB_POOLS compilers=${ANSATZ_MAX_JOBS})
  set(CMAKE_JOB_POOL_COMPILE compilers)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
