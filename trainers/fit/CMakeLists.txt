ansatz_sources(ansatz_trainers
  encoding.cpp
  read_data.cpp
  synthetic_data.cpp
)
