// A server with functions of your own for its parameters: `cli::run_server` and `ServerFunction`.
#pragma once

#include "windrow/tools/cli/server.h"
