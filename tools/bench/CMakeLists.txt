add_executable(ansatz-bench)
ansatz_compile_options(ansatz-bench)
target_link_libraries(ansatz-bench PRIVATE ansatz::tools)
ansatz_sources(ansatz-bench
  main.cpp
  TORCH
  kan_layer.cpp
  machine.cpp
  pinn_step.cpp
  ssbroyden_update.cpp
)
