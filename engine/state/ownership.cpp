#include "windrow/engine/state/ownership.h"

namespace windrow {

Ownership::Ownership(Workspace& workspace, const Store& part, const OwnerMap* map)
    : PartOwners(workspace, part, map),
      members_(workspace.memory, static_cast<Vertex>(part.manifest().vertices)) {
  std::ranges::copy(core_words().first(members_.words().size()), members_.words().begin());
  members_.recount();
}

}  // namespace windrow
