find_package(OpenMP REQUIRED COMPONENTS CXX)
if(PROJECT_IS_TOP_LEVEL AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Given the path of libgomp, CMake warns for each program that LibTorch has its own. Only one copy ever loads.
  set_property(TARGET OpenMP::OpenMP_CXX PROPERTY INTERFACE_LINK_LIBRARIES -fopenmp)
endif()
set(ansatz_openmp OpenMP::OpenMP_CXX)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(hwy REQUIRED)
find_package(FastFloat REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost CONFIG REQUIRED)
if(ANSATZ_TORCH)
  find_package(CLI11 REQUIRED)
  find_package(yaml-cpp REQUIRED)
endif()
find_path(ANSATZ_STB_INCLUDE_DIR stb_image_write.h PATH_SUFFIXES stb REQUIRED)
# Debian's CMake package for libzip fails unless three of its programs are installed too.
find_path(ANSATZ_ZIP_INCLUDE_DIR zip.h REQUIRED)
find_library(ANSATZ_ZIP_LIBRARY zip REQUIRED)

# Highway as every kernel uses it. Processors without AVX2 take the portable target, which halves the build time.
# Vectors of unknown length cannot form the arrays that register tiles are made of.
add_library(ansatz_highway INTERFACE)
target_link_libraries(ansatz_highway INTERFACE hwy::hwy)
target_compile_definitions(ansatz_highway INTERFACE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
