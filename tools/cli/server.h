#pragma once

#include "windrow/programs/service/row_function.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {

/// `windrow serve`, whose parameters also have these functions.
Command serve_command(std::vector<RowFunction> functions = {});

/// The `main` of an executable that is that command: returns its exit status.
int run_server(std::vector<RowFunction> functions, int argc, const char* const* argv);

}  // namespace windrow::cli
