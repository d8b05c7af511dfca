ansatz_test(files ansatz::core files_test.cpp json_test.cpp random_test.cpp)
ansatz_test(expr ansatz::core calculus_test.cpp language_test.cpp)
target_link_libraries(test-expr PRIVATE ansatz_highway)
ansatz_test(least-squares ansatz::core least_squares_test.cpp statistics_test.cpp)
