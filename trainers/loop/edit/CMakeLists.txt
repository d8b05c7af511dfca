ansatz_sources(ansatz_trainers GLUE UNIT loop
  read_edit.cpp
  sparsity_penalty.cpp
  spline_edges.cpp
)
ansatz_sources(ansatz_trainers GLUE UNIT training
  TORCH
  editor.cpp
  prune.cpp
  snap_edges.cpp
  sparsify.cpp
)
