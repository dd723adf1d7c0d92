#include "windrow/programs/stream/stream_checkpoint.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/engine/checkpoint/checkpoint_file.h"
#include "windrow/storage/format/checksum.h"

namespace windrow {
namespace {

std::string stream_identity(const LiveGraph& graph) {
  const Manifest& kind = graph.kind();
  uint64_t types = 0;
  for (const std::string& name : kind.edge_types)
    types = checksum(std::as_bytes(std::span(name)), types);
  return fmt::format(
      "stream, {}, {}, {} ids, repeats {}, {} features, edge types {:x}",
      kind.directed ? "directed" : "undirected", graph.weighted() ? "weighted" : "unweighted",
      kIdTypeNames[static_cast<size_t>(kind.id_type)], kind.repeats, graph.columns(), types);
}

}  // namespace

StreamCheckpoint::StreamCheckpoint(Workspace& workspace, CheckpointOptions options)
    : workspace_(workspace), options_(std::move(options)) {
  if (!options_.folder.empty()) lock_ = lock_checkpoints(*workspace.files, options_.folder);
}

bool StreamCheckpoint::exists() const {
  return lock_ &&
         workspace_.files->kind(checkpoint_path(options_.folder)) != FileSystem::Kind::kMissing;
}

std::optional<StreamPosition> StreamCheckpoint::restore(LiveGraph& graph,
                                                        const StreamExtras& extras) {
  if (!lock_) return std::nullopt;
  const std::string path = checkpoint_path(options_.folder);
  if (exists() && !options_.resume) {
    // Unlike that of a program, it may be all that is left of its input.
    throw StoreError(options_.folder + " has a checkpoint; pass " + switch_on("resume") +
                     " to go on from it, or use another folder");
  }
  if (!exists()) {
    if (options_.resume)
      workspace_.progress->note(options_.folder +
                                " has no checkpoint yet, so the stream starts at the beginning");
    return std::nullopt;
  }
  CheckpointReader reader(workspace_, path);
  reader.expect_format();
  const bool same_store = reader.line() == fingerprint(graph.kind());
  reader.expect_identity(stream_identity(graph) + extras.names);
  reader.line();
  StreamPosition position;
  persist(reader, position);
  graph.persist(reader);
  extras.persist(reader);
  reader.expect_end();
  saved_offset_ = position.offset;
  workspace_.progress->note("resuming after " + counted(position.offset, "line", "lines") +
                            (same_store || extras.changes_store
                                 ? ""
                                 : ", with the checkpoint's graph; the store has changed since"));
  return position;
}

bool StreamCheckpoint::is_due() const {
  return lock_ &&
         since_save_.seconds() >= options_.seconds.value_or(std::max(9 * save_seconds_, 1.0));
}

void StreamCheckpoint::save(LiveGraph& graph, StreamPosition position, const StreamExtras& extras,
                            const std::function<void()>& first) {
  const Stopwatch watch;
  first();
  if (!lock_ || saved_offset_ == position.offset) return;
  CheckpointWriter writer(workspace_, checkpoint_path(options_.folder), fingerprint(graph.kind()),
                          stream_identity(graph) + extras.names, std::to_string(position.offset));
  persist(writer, position);
  graph.persist(writer);
  extras.persist(writer);
  writer.commit();
  lock_->sync();
  saved_offset_ = position.offset;
  save_seconds_ = watch.seconds();
  since_save_ = {};
}

}  // namespace windrow
