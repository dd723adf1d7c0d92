# windrow_layer(NAME [PUBLIC targets...] [PRIVATE targets...])
#
# Makes the target windrow_NAME from the folder NAME. Its headers are "windrow/NAME/...", through
# an include folder that shows this layer alone: including a layer that is not linked fails.
function(windrow_layer name)
  cmake_parse_arguments(LAYER "" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX /main.cpp$)
  add_library(windrow_${name} STATIC ${sources})

  set(include_folder ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_folder}/windrow)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${name} ${include_folder}/windrow/${name} SYMBOLIC)
  target_include_directories(windrow_${name} PUBLIC ${include_folder})
  target_link_libraries(windrow_${name} PUBLIC ${LAYER_PUBLIC} PRIVATE ${LAYER_PRIVATE})
endfunction()
