ansatz_sources(ansatz_tools
  stored_model.cpp
)
