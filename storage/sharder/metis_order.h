#pragma once

#include "windrow/storage/sharder/sharder.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Writes the graph of `from` to `builder` with its vertices renumbered: METIS cuts it into parts
/// of about half an interval, each of which becomes consecutive.
void write_in_metis_order(Workspace& workspace, const Store& from, const Layout& layout,
                          StoreBuilder& builder);

}  // namespace windrow
