ansatz_sources(ansatz_data
  cut_cell.cpp
  domain.cpp
  facets.cpp
  partition.cpp
  points.cpp
  random_field.cpp
  shape.cpp
)
ansatz_sources(ansatz_data GLUE UNIT arrays
  gmsh.cpp
  mesh_file.cpp
  region.cpp
  wall_knots.cpp
)
