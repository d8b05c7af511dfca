ansatz_sources(ansatz_data GLUE
  csv.cpp
  dataset.cpp
  image.cpp
  labels.cpp
  names.cpp
  numerals.cpp
  records.cpp
  sheet.cpp
  sheet_source.cpp
  table.cpp
  table_layout.cpp
  tabular.cpp
  text_table.cpp
)
