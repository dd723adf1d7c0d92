#include "windrow/storage/store/draft.h"

namespace windrow {

void Draft::finish(Part part, BlockWriter& writer) {
  manifest.parts[part] = writer.finish();
  manifest.parts[part].generation = manifest.generation;
  kept_.erase(part);
}

void Draft::copy_settings(const Manifest& from) {
  const uint64_t generation = manifest.generation;
  manifest = from;
  manifest.generation = generation;
  manifest.edges = manifest.self_loops = 0;
  manifest.shards.clear();
  manifest.parts.clear();
  manifest.pending.reset();
}

void Draft::copy(Workspace& workspace, const Store& from, Part part) {
  const auto writer = create(part);
  for (BlockStream blocks(workspace, from.part(part)); blocks.next();)
    writer->append({blocks.location().entry, blocks.stored()});
  finish(part, *writer);
}

void Draft::keep(const Store& from, Part part) {
  manifest.parts[part] = from.manifest().parts.at(part);
  kept_.insert_or_assign(part, from.part(part));
}

BlockFile Draft::open(Part part) const {
  if (const auto kept = kept_.find(part); kept != kept_.end()) return kept->second;
  return {written_file(part), manifest.parts.at(part), manifest.uses_zstd(part)};
}

}  // namespace windrow
