ansatz_sources(ansatz_trainers GLUE UNIT loop
  domain.cpp
  memory_estimate.cpp
  natural_size.cpp
  problem.cpp
  read_stages.cpp
  region.cpp
  residual_checks.cpp
  symbols.cpp
  terms.cpp
)
