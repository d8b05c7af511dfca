ansatz_library(trainers)
target_link_libraries(ansatz_trainers PUBLIC ansatz::models ansatz::data 
  PRIVATE "$<BUILD_INTERFACE:ansatz_highway;Eigen3::Eigen>" yaml-cpp)
ansatz_sources(ansatz_trainers
  memory_estimate.cpp
  network_spec.cpp
  solution.cpp
  stage.cpp
  symbols.cpp
  TORCH
  compute.cpp
  live_network.cpp
  sharded_objective.cpp
  stored_tensors.cpp
  subspace.cpp
  training.cpp
)
add_subdirectory(edit)
add_subdirectory(fit)
add_subdirectory(formula)
add_subdirectory(operator)
add_subdirectory(optim)
add_subdirectory(pinn)
add_subdirectory(relations)
