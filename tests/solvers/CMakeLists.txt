ansatz_test(rescale ansatz::solvers EIGEN certify_test.cpp rescale_test.cpp)
ansatz_test(msfem ansatz::solvers EIGEN msfem_test.cpp)
ansatz_test(sample ansatz::solvers EIGEN sample_test.cpp)
