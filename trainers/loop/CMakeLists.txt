ansatz_sources(ansatz_trainers GLUE UNIT loop
  network_spec.cpp
  spline_spec.cpp
)
ansatz_sources(ansatz_trainers GLUE UNIT training
  TORCH
  compute.cpp
  live_network.cpp
  stored_tensors.cpp
  training.cpp
)
add_subdirectory(edit)
