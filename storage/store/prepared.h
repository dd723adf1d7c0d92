// Copies of a graph, seen another way, that `windrow prepare` keeps in the store's folder. Each is
// a store itself. Its name has the fingerprint of the graph, so it is never taken for a copy of
// another.
#pragma once

#include "windrow/storage/store/store.h"

namespace windrow {

enum class PreparedKind { kUndirected, kReversed };

std::string prepared_path(const Store& store, PreparedKind kind);

/// Nothing if the store has no such copy.
std::optional<Store> open_prepared(FileSystem& files, const Store& store, PreparedKind kind);

}  // namespace windrow
