ansatz_library(models)
target_link_libraries(ansatz_models PUBLIC ansatz::core ansatz::cuda "$<BUILD_INTERFACE:ansatz::torch>"
  PRIVATE "$<BUILD_INTERFACE:ansatz_highway;Eigen3::Eigen;Boost::headers>")
add_subdirectory(export)
add_subdirectory(jets)
add_subdirectory(kan)
add_subdirectory(mlp)
add_subdirectory(operator)
add_subdirectory(spline)
add_subdirectory(symbolic)
# TORCH_LIBRARY_IMPL expands to __COUNTER__, which Clang 22 reports as an extension.
set_source_files_properties(spline/spline_op.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:Clang>:-Wno-c2y-extensions>)
