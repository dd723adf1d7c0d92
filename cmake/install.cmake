# `cmake --install` and CPack: the component `command`, and `library` for programs of one's own.
include(CMakePackageConfigHelpers)

set(generated ${PROJECT_BINARY_DIR}/share)
file(MAKE_DIRECTORY ${generated})
add_custom_command(TARGET windrow POST_BUILD WORKING_DIRECTORY ${generated}
  COMMAND windrow manual > windrow.1
  COMMAND windrow completion bash > windrow
  COMMAND windrow completion zsh > _windrow
  COMMAND windrow completion fish > windrow.fish)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME command)
set(share ${CMAKE_INSTALL_DATADIR})
install(TARGETS windrow COMPONENT command)
install(FILES ${generated}/windrow.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/windrow DESTINATION ${share}/bash-completion/completions)
install(FILES ${generated}/_windrow DESTINATION ${share}/zsh/vendor-completions)
install(FILES ${generated}/windrow.fish DESTINATION ${share}/fish/vendor_completions.d)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME library)
install(DIRECTORY include/ TYPE INCLUDE)
# The public headers have templates, which need some of the others. Those go apart.
file(GLOB waiting ${PROJECT_SOURCE_DIR}/include/windrow/*.h)
set(needed "")
while(waiting)
  list(POP_FRONT waiting header)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
  file(STRINGS ${header} lines REGEX "^#include \"windrow/")
  list(TRANSFORM lines REPLACE "^#include \"windrow/([^\"]*)\".*" "\\1")
  foreach(name IN LISTS lines)
    if(NOT name IN_LIST needed)
      list(APPEND needed ${name})
      list(APPEND waiting ${PROJECT_SOURCE_DIR}/${name})
      cmake_path(GET name PARENT_PATH folder)
      install(FILES ${name} DESTINATION ${WINDROW_INTERNAL_HEADERS}/windrow/${folder})
    endif()
  endforeach()
endwhile()

get_property(layers GLOBAL PROPERTY WINDROW_LAYERS)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/windrow)
install(TARGETS windrow_library ${layers} EXPORT windrow-targets
  ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR}/windrow COMPONENT library)
install(EXPORT windrow-targets NAMESPACE windrow:: DESTINATION ${package})
configure_file(cmake/windrow-config.cmake.in windrow-config.cmake @ONLY)
write_basic_package_version_file(windrow-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/libraries.cmake ${PROJECT_BINARY_DIR}/windrow-config.cmake
  ${PROJECT_BINARY_DIR}/windrow-config-version.cmake DESTINATION ${package})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Windrow authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Graph algorithms on graphs larger than memory")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL command library)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_COMMAND_PACKAGE_NAME windrow)
set(CPACK_DEBIAN_COMMAND_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_COMMAND_PACKAGE_DEPENDS libarchive13)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libwindrow-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS "libarchive13, libbz2-dev, libexpat1-dev, libfmt-dev, libhwy-dev, liblzma-dev, \
libmetis-dev, libssl-dev, liburing-dev, libxxhash-dev, libzstd-dev, pkg-config, \
zlib1g-dev")
if(MPI_CXX_FOUND)
  string(APPEND CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS ", libopenmpi-dev")
endif()
include(CPack)
