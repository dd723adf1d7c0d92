// A command for a program of your own: `cli::run_program`, and the `Engine` that it gives.
#pragma once

#include "windrow/engine/derived_graph.h"
#include "windrow/engine/parts/collectives.h"
#include "windrow/tools/program.h"
