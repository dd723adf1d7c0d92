find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS binding/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${sources})
windrow_include_folder(_core python)
add_dependencies(_core windrow_plugins)
target_link_libraries(_core PRIVATE windrow_programs fmt::fmt)
target_compile_definitions(_core PRIVATE WINDROW_VERSION="${PROJECT_VERSION}")
# nanobind's own sources are not ours to lint.
set_target_properties(nanobind-static PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(nanobind-static PRIVATE -w)

if(SKBUILD)
  install(TARGETS _core DESTINATION windrow)
  install(FILES _windrow_networkx.py DESTINATION .)
  install(TARGETS windrow DESTINATION windrow/bin)
  install(PROGRAMS start_command.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME windrow)
  return()
endif()

# In a build folder, python/ is a path from which the package can be imported.
set(package ${CMAKE_CURRENT_BINARY_DIR}/windrow)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package}/torch ${package}/_networkx ${package}/spark ${package}/bin)
file(CREATE_LINK ${PROJECT_BINARY_DIR}/windrow ${package}/bin/windrow SYMBOLIC)
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/windrow windrow/*.py)
foreach(module ${modules})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/windrow/${module} ${package}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/_windrow_networkx.py
  ${CMAKE_CURRENT_BINARY_DIR}/_windrow_networkx.py SYMBOLIC)
# NetworkX finds its backends by the entry points of pyproject.toml.
file(READ ${PROJECT_SOURCE_DIR}/pyproject.toml project)
string(REGEX MATCHALL "\\[project.entry-points[^\n]*\n[^\n]*\n" entries "${project}")
string(REGEX REPLACE "project.entry-points.|[\";]" "" entries "${entries}")
set(metadata ${CMAKE_CURRENT_BINARY_DIR}/windrow_graph-${PROJECT_VERSION}.dist-info)
file(WRITE ${metadata}/entry_points.txt "${entries}")
file(WRITE ${metadata}/METADATA "Name: windrow-graph\nVersion: ${PROJECT_VERSION}\n")
