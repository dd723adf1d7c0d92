# cmake -D FOLDER=programs -D OUTPUT=FILE -P collect_programs.cmake
#
# Writes the function `collect_programs`, which calls each `BuiltinProgram NAME_program()` that a
# source file below FOLDER defines.
file(GLOB_RECURSE sources ${FOLDER}/*.cpp)
set(declarations "")
set(calls "")
foreach(source IN LISTS sources)
  file(STRINGS ${source} definitions REGEX "^BuiltinProgram [a-z0-9_]+_program\\(\\)")
  foreach(definition IN LISTS definitions)
    string(REGEX MATCH "[a-z0-9_]+_program\\(\\)" call "${definition}")
    string(APPEND declarations "BuiltinProgram ${call};\n")
    string(APPEND calls "      ${call},\n")
  endforeach()
endforeach()
file(CONFIGURE OUTPUT ${OUTPUT} @ONLY CONTENT [[
#include "windrow/programs/registry.h"

namespace windrow {

@declarations@
std::vector<BuiltinProgram> collect_programs() {
  return {
@calls@  };
}

}  // namespace windrow
]])
file(TOUCH ${OUTPUT})
