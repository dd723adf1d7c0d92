#pragma once

#include "windrow/programs/service/server_function.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {

/// `windrow serve`, whose parameters also have these functions.
Command serve_command(std::vector<ServerFunction> functions = {});

/// The `main` of an executable that is that command: returns its exit status.
int run_server(std::vector<ServerFunction> functions, int argc, const char* const* argv);

}  // namespace windrow::cli
