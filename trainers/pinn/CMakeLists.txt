add_subdirectory(evaluate)
add_subdirectory(judge)
add_subdirectory(pose)
add_subdirectory(train)
