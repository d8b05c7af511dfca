# Run at installation: copies into `folder` the libraries that the loader gives `program`, but not the system's C and
# C++ libraries, which must match the machine.
execute_process(COMMAND ldd "${program}" OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "=> /[^\n]+ \\(0x" entries "${listing}")
foreach(entry ${entries})
  string(REGEX REPLACE "^=> (.*) \\(0x$" "\\1" library "${entry}")
  get_filename_component(name "${library}" NAME)
  if(NOT name MATCHES "^lib(c|m|dl|rt|pthread|util|gcc_s|stdc\\+\\+)\\.so")
    file(REAL_PATH "${library}" source)
    file(INSTALL "${source}" DESTINATION "${CMAKE_INSTALL_PREFIX}/${folder}" RENAME "${name}")
    # A search path of its own would hide the program's.
    file(RPATH_REMOVE FILE "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/${folder}/${name}")
  endif()
endforeach()
