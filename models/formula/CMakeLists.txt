ansatz_sources(ansatz_models
  fitter.cpp
  normalize.cpp
  notation.cpp
  polish.cpp
  rewrites.cpp
  tree.cpp
)
