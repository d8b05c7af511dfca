ansatz_sources(ansatz_tools
  operator.cpp
  operator_data.cpp
)
