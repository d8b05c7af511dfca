ansatz_sources(ansatz_data
  domain.cpp
  points.cpp
  random_field.cpp
)
