add_subdirectory(formula)
add_subdirectory(local)
add_subdirectory(relations)
