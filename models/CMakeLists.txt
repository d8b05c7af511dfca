ansatz_library(models)
target_link_libraries(ansatz_models PUBLIC ansatz::core ansatz::cuda ansatz::torch PRIVATE ansatz_highway)
ansatz_sources(ansatz_models
  placeholder.cpp
)
