ansatz_sources(ansatz_tools GLUE
  bar_chart.cpp
  canvas.cpp
  corner_plot.cpp
  heat_map.cpp
  line_plot.cpp
  markup.cpp
  network_diagram.cpp
  png.cpp
  report.cpp
  ruler.cpp
)
target_include_directories(ansatz_tools SYSTEM PRIVATE "${ANSATZ_STB_INCLUDE_DIR}")
