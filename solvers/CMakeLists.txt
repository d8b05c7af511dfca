ansatz_library(solvers)
target_link_libraries(ansatz_solvers PUBLIC ansatz::data Eigen3::Eigen PRIVATE "$<BUILD_INTERFACE:ansatz_highway;Boost::headers>")
ansatz_sources(ansatz_solvers UNIT linalg
  data_sets.cpp
)
add_subdirectory(certify)
add_subdirectory(linalg)
add_subdirectory(msfem)
add_subdirectory(rescale)
add_subdirectory(sample)
set_source_files_properties(certify/enclosure.cpp PROPERTIES COMPILE_OPTIONS "-frounding-math;-ffp-contract=off")
