ansatz_sources(ansatz_tools
  placeholder.cpp
)
