ansatz_library(data)
target_link_libraries(ansatz_data PUBLIC ansatz::core PRIVATE "$<BUILD_INTERFACE:FastFloat::fast_float>" "${ANSATZ_ZIP_LIBRARY}")
target_include_directories(ansatz_data SYSTEM PRIVATE "${ANSATZ_STB_INCLUDE_DIR}" "${ANSATZ_ZIP_INCLUDE_DIR}")
ansatz_sources(ansatz_data GLUE UNIT arrays
  array_file.cpp
  grid_file.cpp
  grid_function.cpp
)
add_subdirectory(arrays)
add_subdirectory(geometry)
add_subdirectory(tables)
