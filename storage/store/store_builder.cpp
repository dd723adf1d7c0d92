#include "windrow/storage/store/store_builder.h"

namespace windrow {

void StoreBuilder::finish(StoreFile which, BlockWriter& writer) {
  manifest.files[which] = writer.finish();
  manifest.files[which].generation = manifest.generation;
  kept_.erase(which);
}

void StoreBuilder::copy_settings(const Manifest& from) {
  const uint64_t generation = manifest.generation;
  manifest = from;
  manifest.generation = generation;
  manifest.edges = manifest.self_loops = 0;
  manifest.shards.clear();
  manifest.files.clear();
  manifest.pending.reset();
  manifest.streams.clear();
}

void StoreBuilder::copy(Workspace& workspace, const Store& from, StoreFile which) {
  const auto writer = create(which);
  for (BlockStream blocks(workspace, from.file(which)); blocks.next();)
    writer->append({blocks.location().entry, blocks.stored()});
  finish(which, *writer);
}

void StoreBuilder::keep(const Store& from, StoreFile which, StoreFile as) {
  manifest.files[as] = from.manifest().files.at(which);
  kept_.insert_or_assign(as, from.file(which));
}

BlockFile StoreBuilder::open(StoreFile which) const {
  if (const auto kept = kept_.find(which); kept != kept_.end()) return kept->second;
  return {written_file(which), manifest.files.at(which), manifest.uses_zstd(which)};
}

}  // namespace windrow
