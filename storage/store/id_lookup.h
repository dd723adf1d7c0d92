#pragma once

#include <optional>
#include <string_view>

#include "windrow/storage/store/store.h"

namespace windrow {

/// The vertex whose id is written `id`, if there is one. Reads the ids up to it.
std::optional<Vertex> find_vertex(Workspace& workspace, const Store& store, std::string_view id);

/// A key that orders ids of this type as unsigned integers.
constexpr uint64_t id_order(Id id, IdType type) {
  return type == IdType::kSigned ? id ^ uint64_t { 1 } << 63 : id;
}

}  // namespace windrow
