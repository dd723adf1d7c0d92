#include "windrow/engine/models/mailbox.h"

#include "windrow/base/error.h"
#include "windrow/storage/sort/edge_records.h"

namespace windrow::pregel {
namespace {

constexpr size_t kReadBuffer = 4096;

Vertex receiver_of(const KeyValue& message) { return source_of(message); }

}  // namespace

Mailbox::Mailbox(Engine& engine, Combine combine)
    : engine_(engine),
      combine_(std::move(combine)),
      starts_(engine.memory().allocate<uint64_t>(engine.graph().shards.size() + 1)),
      read_buffers_(engine.memory().allocate<KeyValue>(engine.workers() * kReadBuffer)),
      inbox_(std::make_unique<Spill<KeyValue>>(engine.workspace())) {
  require_whole_numbers(engine);
  const uint64_t expected = engine.graph().arcs() + engine.graph().vertices;
  lanes_.emplace(engine.workspace(),
                 engine.memory().grant({Priority::kMain, expected * kSortBytes<KeyValue>}));
  open_outbox();
}

void Mailbox::open_outbox() {
  SortedRuns<KeyValue>::Combine fold;
  if (combine_)
    fold = [this](std::span<KeyValue> messages) { return fold_equal_keys(messages, combine_); };
  outbox_ = std::make_unique<SortedRuns<KeyValue>>(engine_.workspace(), fold);
  exchange_.emplace(engine_,
                    Exchange::each<KeyValue>([this](size_t worker, const KeyValue& message) {
                      checked_vertex(engine_, receiver_of(message));
                      lanes_->push(*outbox_, worker, message);
                    }));
}

void Mailbox::send(size_t worker, Vertex sender, Vertex receiver, uint64_t message) {
  if (receiver >= engine_.vertex_count())
    throw UsageError("a program sent a message to a vertex that does not exist");
  const KeyValue record{message, uint64_t{receiver} << 32 | (combine_ ? 0 : sender)};
  if (!exchange_->forwards(worker, receiver, record)) lanes_->push(*outbox_, worker, record);
}

void Mailbox::deliver(Frontier& receivers) {
  exchange_->finish();
  lanes_->flush(*outbox_);
  inbox_ = std::make_unique<Spill<KeyValue>>(engine_.workspace());
  const std::vector<Shard>& shards = engine_.graph().shards;
  size_t shard = 0;
  outbox_->drain([&](std::span<const KeyValue> messages) {
    uint64_t position = inbox_->append(messages);
    for (const KeyValue& message : messages) {
      while (receiver_of(message) >= shards[shard].targets.end) starts_[++shard] = position;
      receivers.add(receiver_of(message));
      ++position;
    }
  });
  std::fill(starts_.begin() + shard + 1, starts_.end(), inbox_->size());
  open_outbox();
}

Mailbox::Reader::Reader(const Mailbox& mailbox, const ShardVisit& at)
    : inbox_(*mailbox.inbox_),
      position_(mailbox.starts_[at.shard]),
      end_(mailbox.starts_[at.shard + 1]),
      buffer_(mailbox.read_buffers_.span().subspan(at.worker * kReadBuffer, kReadBuffer)) {}

std::optional<uint64_t> Mailbox::Reader::next(Vertex receiver) {
  while (true) {
    if (unread_.empty()) {
      if (position_ == end_) return std::nullopt;
      unread_ = buffer_.first(std::min<uint64_t>(buffer_.size(), end_ - position_));
      inbox_.read(std::exchange(position_, position_ + unread_.size()), unread_);
    }
    const KeyValue message = unread_.front();
    if (receiver_of(message) > receiver) return std::nullopt;
    unread_ = unread_.subspan(1);
    if (receiver_of(message) == receiver) return message.value;
  }
}

}  // namespace windrow::pregel
