add_subdirectory(fit)
add_subdirectory(formula)
add_subdirectory(optim)
add_subdirectory(pinn)
