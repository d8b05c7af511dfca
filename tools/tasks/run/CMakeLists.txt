ansatz_sources(ansatz_tools
  registry.cpp
  sweep.cpp
  sweep_comparison.cpp
)
