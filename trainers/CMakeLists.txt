ansatz_library(trainers)
target_link_libraries(ansatz_trainers PUBLIC ansatz::models ansatz::data PRIVATE ansatz_highway)
add_subdirectory(optim)
add_subdirectory(pinn)
