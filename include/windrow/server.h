// A server with functions of your own for its parameters: `cli::run_server` and `RowFunction`.
#pragma once

#include "windrow/tools/cli/server.h"
