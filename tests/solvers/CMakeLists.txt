ansatz_test(rescale ansatz::solvers certify_test.cpp rescale_test.cpp)
ansatz_test(msfem ansatz::solvers msfem_test.cpp)
ansatz_test(sample ansatz::solvers sample_test.cpp)
# Unoptimised copies of Eigen's functions would replace the library's own.
set_source_files_properties(certify_test.cpp rescale_test.cpp msfem_test.cpp sample_test.cpp PROPERTIES COMPILE_OPTIONS -O1)
