ansatz_sources(ansatz_tools
  predictor.cpp
)
