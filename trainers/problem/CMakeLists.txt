ansatz_sources(ansatz_trainers
  memory_estimate.cpp
  read_stages.cpp
  symbols.cpp
)
