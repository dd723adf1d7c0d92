#pragma once

#include "windrow/engine/engine.h"

namespace windrow {

/// If a job of so many `steps`, each like following an edge, will take minutes, tells the user so
/// before it starts, with the `cause` and the `remedy`.
void forewarn_of_cost(const Engine& engine, double steps, const std::string& cause,
                      const std::string& remedy);

}  // namespace windrow
