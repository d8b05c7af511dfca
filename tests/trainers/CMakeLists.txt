add_subdirectory(optim)
add_subdirectory(pinn)
