# Lets `target` and its users include the folder `name` as "windrow/NAME/...".
function(windrow_include_folder target name)
  set(include_folder ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_folder}/windrow)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${name} ${include_folder}/windrow/${name} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${include_folder})
endfunction()

# windrow_layer(NAME [PUBLIC targets...] [PRIVATE targets...])
#
# Makes the target windrow_NAME from the folder NAME. Its headers are "windrow/NAME/...", through
# an include folder that shows this layer alone: including a layer that is not linked fails.
function(windrow_layer name)
  cmake_parse_arguments(LAYER "" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX /main.cpp$)
  add_library(windrow_${name} STATIC ${sources})
  windrow_include_folder(windrow_${name} ${name})
  target_link_libraries(windrow_${name} PUBLIC ${LAYER_PUBLIC} PRIVATE ${LAYER_PRIVATE})
endfunction()
