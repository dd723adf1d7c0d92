#include "windrow/programs/stream/store_journal.h"

#include <fmt/core.h>

#include <random>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/update/change_log.h"
#include "windrow/storage/update/update.h"

namespace windrow {

StoreJournal::StoreJournal(Workspace& workspace, std::string path, const Manifest& graph)
    : workspace_(workspace), path_(std::move(path)), graph_(graph) {
  std::random_device entropy;
  mark_.stream = std::uniform_int_distribution<uint64_t>()(entropy);
}

void StoreJournal::persist(Archive& archive) {
  windrow::persist(archive, mark_);
  if (!archive.restoring()) return;
  const auto found = std::ranges::find(graph_.streams, mark_.stream, &StreamMark::stream);
  const StreamMark stored = found != graph_.streams.end() ? *found : StreamMark{mark_.stream};
  if (stored.offset < mark_.offset) {
    throw StoreError(fmt::format(
        "{}: it lacks the events up to offset {} that the checkpoint has written into its store; "
        "pass that store, or start again with another checkpoint folder",
        path_, mark_.offset));
  }
  mark_ = stored;
}

void StoreJournal::add(const Event& event, const StreamPosition& position) {
  if (position.offset <= mark_.offset) return;
  pack_event(event, graph_.id_type, held_);
  if (held_.size() >= 64 * kKiB) spill();
}

void StoreJournal::spill() {
  if (held_.empty()) return;
  if (!pieces_) pieces_.emplace(workspace_);
  const uint64_t size = held_.size();
  pieces_->append({reinterpret_cast<const char*>(&size), sizeof(size)});
  pieces_->append(held_);
  held_.clear();
}

void StoreJournal::commit(const StreamPosition& position) {
  spill();
  if (!pieces_) return;
  const auto replay = [&](const Manifest& graph, const EventSink& sink) {
    if (graph.id_type != graph_.id_type || graph.edge_types != graph_.edge_types)
      throw StoreError(path_ +
                       ": it has been sharded anew under the stream; start the stream again");
    std::string piece;
    for (uint64_t next = 0, size = 0; next < pieces_->size(); next += sizeof(size) + size) {
      pieces_->read(next, {reinterpret_cast<char*>(&size), sizeof(size)});
      piece.resize(size);
      pieces_->read(next + sizeof(size), piece);
      unpack_events(piece, graph, "a scratch file", sink);
    }
  };
  const StreamMark next{mark_.stream, position.offset, position.digest};
  update(workspace_, path_, {.source = replay, .mark = next});
  mark_ = next;
  pieces_.reset();
}

}  // namespace windrow
