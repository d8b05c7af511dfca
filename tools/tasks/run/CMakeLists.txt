ansatz_sources(ansatz_tools
  prepare.cpp
  run_folder.cpp
  sweep.cpp
  sweep_comparison.cpp
)
