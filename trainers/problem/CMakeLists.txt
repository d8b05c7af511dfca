ansatz_sources(ansatz_trainers GLUE UNIT loop
  memory_estimate.cpp
  read_stages.cpp
  symbols.cpp
)
