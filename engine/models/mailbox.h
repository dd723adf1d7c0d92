#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/engine.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow::pregel {

/// Messages of up to 8 bytes between vertices. They are sorted on disk, so any number fits.
class Mailbox {
 public:
  using Combine = std::function<uint64_t(uint64_t, uint64_t)>;

  /// Reads the delivered messages of one interval, in order of receiver and then of sender.
  class Reader {
   public:
    Reader(const Mailbox& mailbox, const ShardVisit& at);

    /// The next message for `receiver`, skipping those for vertices before it.
    std::optional<uint64_t> next(Vertex receiver);

   private:
    const Spill<KeyValue>& inbox_;
    uint64_t position_;
    uint64_t end_;
    std::span<KeyValue> buffer_;
    std::span<KeyValue> unread_;
  };

  /// With `combine`, a vertex gets at most one message. Takes half of the free memory.
  Mailbox(Engine& engine, Combine combine);

  /// Thread-safe for different workers.
  void send(size_t worker, Vertex sender, Vertex receiver, uint64_t message);

  /// Collective. Replaces the delivered messages by those sent since, and adds their receivers to
  /// `receivers`.
  void deliver(Frontier& receivers);

  friend void persist(Archive& archive, Mailbox& mailbox) {
    persist(archive, mailbox.starts_);
    persist(archive, mailbox.inbox_);
  }

 private:
  void open_outbox();

  Engine& engine_;
  Combine combine_;
  Buffer<uint64_t> starts_;  // Where each interval's messages start in the inbox.
  Buffer<KeyValue> read_buffers_;
  std::unique_ptr<Spill<KeyValue>> inbox_;
  std::unique_ptr<SortedRuns<KeyValue>> outbox_;
  std::optional<RunLanes<KeyValue>> lanes_;
  std::optional<OwnerExchange> exchange_;
};

}  // namespace windrow::pregel
