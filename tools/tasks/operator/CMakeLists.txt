ansatz_sources(ansatz_tools GLUE UNIT training
  operator.cpp
  operator_data.cpp
)
