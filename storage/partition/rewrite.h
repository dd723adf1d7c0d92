#pragma once

#include <functional>

#include "windrow/storage/store/draft.h"
#include "windrow/storage/store/store.h"

namespace windrow {

// Writing a store from another.

/// Gives `draft` the settings of `from`, and no parts or counts of edges.
void copy_settings(const Manifest& from, Draft& draft);

void copy_part(Workspace& workspace, const Store& from, Part part, Draft& draft);

/// Writes the rows and degrees of `draft`. `keep(source, target)` says whether it has an edge, and
/// may change its ends.
void rewrite_rows(Workspace& workspace, const Store& from,
                  const std::function<bool(Vertex&, Vertex&)>& keep, Draft& draft);

}  // namespace windrow
