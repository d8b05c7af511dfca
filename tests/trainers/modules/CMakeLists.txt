ansatz_test(modules ansatz::ansatz
  TORCH
  defaults_test.cpp
  files_test.cpp
  habits_test.cpp
  optimizers_test.cpp
  process_test.cpp
  trained_module_test.cpp
)
target_compile_definitions(test-modules PRIVATE ANSATZ_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  FIRST_PLUGIN="$<TARGET_FILE:first-plugin>" SECOND_PLUGIN="$<TARGET_FILE:second-plugin>")
target_link_libraries(test-modules PRIVATE ${CMAKE_DL_LIBS})

# Two shared libraries, each with its own copy of ansatz.
add_library(plugin-code OBJECT)
ansatz_sources(plugin-code GLUE TORCH plugin.cpp)
ansatz_compile_options(plugin-code)
target_link_libraries(plugin-code PUBLIC ansatz::models)
foreach(plugin first-plugin second-plugin)
  add_library(${plugin} MODULE)
  target_link_libraries(${plugin} PRIVATE plugin-code)
  add_dependencies(test-modules ${plugin})
endforeach()
