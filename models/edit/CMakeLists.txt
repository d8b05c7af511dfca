ansatz_sources(ansatz_models
  plain_kan.cpp
  symbol_function.cpp
)
