// A command for a program of your own: `cli::run_program`, and the `Engine` that it gives.
#pragma once

#include <windrow/renamed.h>

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/tools/cli/program.h"
