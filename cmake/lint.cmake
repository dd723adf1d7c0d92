# windrow_lint_together(NAME ENTRY LIBRARIES sources...)
#
# Makes one file for clang-tidy of programs that each define the function ENTRY.
function(windrow_lint_together name entry libraries)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PRIVATE ${libraries})
  set_target_properties(${name} PROPERTIES UNITY_BUILD_UNIQUE_ID WINDROW_ENTRY)
  target_compile_definitions(${name} PRIVATE ${entry}=WINDROW_ENTRY)
endfunction()
