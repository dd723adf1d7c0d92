# Lets `target` and its users include the folder `name` as "windrow/NAME/...".
function(windrow_include_folder target name)
  set(include_folder ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_folder}/windrow)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${name} ${include_folder}/windrow/${name} SYMBOLIC)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${include_folder}>)
endfunction()

# windrow_layer(NAME [PUBLIC targets...] [PRIVATE targets...] [HEADERS header-only targets...])
#
# Makes the target windrow_NAME from the folder NAME. Its headers are "windrow/NAME/...", through
# an include folder that shows this layer alone: including a layer that is not linked fails.
function(windrow_layer name)
  cmake_parse_arguments(LAYER "" "" "PUBLIC;PRIVATE;HEADERS" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX /main.cpp$)
  add_library(windrow_${name} STATIC ${sources})
  set_property(GLOBAL APPEND PROPERTY WINDROW_LAYERS windrow_${name})
  set_target_properties(windrow_${name} PROPERTIES EXPORT_NAME internal_${name})
  windrow_include_folder(windrow_${name} ${name})
  list(TRANSFORM LAYER_HEADERS REPLACE ".+" "$<BUILD_INTERFACE:\\0>")
  target_link_libraries(windrow_${name}
    PUBLIC ${LAYER_PUBLIC} PRIVATE ${LAYER_PRIVATE} ${LAYER_HEADERS})
endfunction()

# Adds to `target` the list of the programs that its sources define.
function(windrow_collect_programs target)
  get_target_property(sources ${target} SOURCES)
  set(script ${PROJECT_SOURCE_DIR}/cmake/collect_programs.cmake)
  set(list ${PROJECT_BINARY_DIR}/collected_programs.cpp)
  set(collect ${CMAKE_COMMAND} -D FOLDER=${PROJECT_SOURCE_DIR}/programs -D OUTPUT=${list} -P ${script})
  add_custom_command(OUTPUT ${list} DEPENDS ${script} ${sources} COMMAND ${collect})
  # Once now as well, for the presets that only list compile commands.
  execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND ${collect})
  target_sources(${target} PRIVATE ${list})
  set_source_files_properties(${list} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
