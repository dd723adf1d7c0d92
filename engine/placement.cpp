#include "windrow/engine/placement.h"

#include "windrow/base/finally.h"

namespace windrow {

Placement::Placement(Workspace& workspace, const Store& store, const std::shared_ptr<Peers>& peers)
    : vertices_(static_cast<Vertex>(store.manifest().vertices)),
      is_part_(store.manifest().membership.has_value()) {
  if (!is_part_) return;
  if (!peers) store.require_whole();
  const bool alone = peers->cluster() == nullptr;
  part_ =
      std::make_shared<SharedPart>(SharedPart{{workspace, store, peers->owners()}, peers, alone});
  if (!alone) halos_ = std::make_unique<Halos>();
}

Placement::Placement(const Placement& origin, const Manifest& graph, std::unique_ptr<Halos> halos)
    : vertices_(static_cast<Vertex>(graph.vertices)),
      is_part_(graph.membership.has_value()),
      part_(origin.part_),
      halos_(std::move(halos)) {}

void Placement::add_owned(Frontier& vertices) const {
  vertices.add_all();
  keep_owned(vertices);
}

void Placement::keep_owned(Frontier& vertices) const {
  if (is_spread()) vertices.intersect(partition()->core());
}

void Placement::alone(const std::function<void()>& body) const {
  if (!part_) return body();
  const Finally restore{
      [this, before = std::exchange(part_->alone, true)] { part_->alone = before; }};
  body();
}

}  // namespace windrow
