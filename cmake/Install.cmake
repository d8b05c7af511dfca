# What `cmake --install` and CPack deliver. Only the headers listed here are public.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/ansatz")

# The targets of one export set, and their headers.
function(ansatz_install set)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "LIBRARIES;HEADERS")
  foreach(name ${arg_LIBRARIES})
    set_target_properties(ansatz_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS ansatz_${name} EXPORT ${set} COMPONENT development INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  endforeach()
  install(EXPORT ${set} NAMESPACE ansatz:: DESTINATION "${package_folder}" COMPONENT development)
  foreach(header ${arg_HEADERS})
    get_filename_component(folder "${header}" DIRECTORY)
    install(FILES "${header}" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/ansatz/${folder}" COMPONENT development)
  endforeach()
endfunction()

ansatz_install(ansatzSolvers LIBRARIES core data solvers HEADERS
  core/error.h
  data/grid_function.h
  solvers/blowup_models.h
  solvers/certify.h
  solvers/forward_models.h
  solvers/msfem.h
  solvers/rescale.h
  solvers/sample.h
)
configure_package_config_file(cmake/ansatzConfig.cmake.in "${PROJECT_BINARY_DIR}/package/ansatzConfig.cmake"
  INSTALL_DESTINATION "${package_folder}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/package/ansatzConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)
install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION "${package_folder}" COMPONENT development)
if(NOT ANSATZ_TORCH)
  return()
endif()

ansatz_install(ansatzTrainers LIBRARIES cuda models trainers HEADERS
  models/fno.h
  models/kan.h
  models/kan_edit_options.h
  models/kan_edits.h
  models/kan_layer.h
  models/kan_options.h
  models/kano.h
  models/mlp.h
  models/mlp_options.h
  models/spline.h
  models/spline_options.h
  models/module_options.h
  models/network.h
  models/operator_options.h
  models/spline/spline_op.h
  models/structured_module.h
  models/to_torch.h
  trainers/minimize.h
  trainers/objective.h
  trainers/optimizer.h
  trainers/optimizer_options.h
  trainers/solution.h
  trainers/torch_optimizer.h
  trainers/trained_module.h
)
ansatz_install(ansatzTasks LIBRARIES tools HEADERS
  core/progress.h
  data/array.h
  data/table.h
)
set_target_properties(ansatz_tools PROPERTIES EXPORT_NAME ansatz)
install(FILES tools/ansatz.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/ansatz" COMPONENT development)
install(FILES cmake/LibTorch.cmake DESTINATION "${package_folder}" COMPONENT development)

# The program looks for its libraries beside itself, where an archive has them, and then where the build found them.
# The older kind of search path also holds for those libraries' own needs.
set_target_properties(ansatz PROPERTIES
  INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}/ansatz" INSTALL_RPATH_USE_LINK_PATH ON)
target_link_options(ansatz PRIVATE LINKER:--disable-new-dtags)
install(TARGETS ansatz COMPONENT program)
if(TARGET ansatz_cuda_module)
  install(TARGETS ansatz_cuda_module DESTINATION "${CMAKE_INSTALL_BINDIR}" COMPONENT program)
endif()
install(DIRECTORY examples docs DESTINATION "${CMAKE_INSTALL_DATADIR}/ansatz" COMPONENT program)
install(FILES README.md LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/ansatz" COMPONENT program)

file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/bundle.cmake" CONTENT
  "set(program \"$<TARGET_FILE:ansatz>\")\nset(folder \"${CMAKE_INSTALL_LIBDIR}/ansatz\")\ninclude(\"${CMAKE_CURRENT_LIST_DIR}/Bundle.cmake\")\n")
install(SCRIPT "${PROJECT_BINARY_DIR}/bundle.cmake" COMPONENT libraries EXCLUDE_FROM_ALL)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_ARCHIVE_COMPONENT_INSTALL ON)
  set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
  set(CPACK_COMPONENT_INCLUDE_TOPLEVEL_DIRECTORY ON)
  set(CPACK_COMPONENTS_ALL program development libraries)
  include(CPack)
endif()
