#include "windrow/engine/queries/owned_queries.h"

#include "windrow/engine/distributed/collectives.h"

namespace windrow {

namespace {

constexpr uint64_t kNoMoreQueries = UINT64_MAX;

Sources own_share(Engine& engine, const Sources& sources) {
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  const uint64_t total = from_first_rank(engine, sources.size);
  const auto vertices = std::make_shared<Spill<Vertex>>(engine.workspace());
  Spill<uint64_t> numbers(engine.workspace());
  auto copies = streams_of<OutStream>(cluster);
  InStream from_first(cluster, 0);
  for (uint64_t first = 0; first < total; first += kBlockSize) {
    std::vector<Vertex> batch(std::min<uint64_t>(kBlockSize, total - first));
    if (engine.placement().is_first_rank()) {
      sources.read(first, batch);
      for (size_t peer = 1; peer < cluster.size(); ++peer)
        copies[peer].write(std::as_bytes(std::span(batch)));
    } else {
      from_first.read(std::as_writable_bytes(std::span(batch)));
    }
    std::vector<Vertex> own;
    std::vector<uint64_t> own_numbers;
    for (size_t i = 0; i < batch.size(); ++i) {
      if (!ownership.owns(checked_vertex(engine, batch[i]))) continue;
      own.push_back(batch[i]);
      own_numbers.push_back(first + i);
    }
    vertices->append(own);
    numbers.append(own_numbers);
  }
  for (OutStream& copy : copies) copy.flush();

  const auto held =
      std::make_shared<Buffer<uint64_t>>(engine.memory().allocate<uint64_t>(numbers.size()));
  numbers.read(0, held->span());
  return {vertices->size(),
          [vertices](uint64_t first, std::span<Vertex> into) { vertices->read(first, into); },
          [held, total](uint64_t query) {
            return query / held->size() * total + (*held)[query % held->size()];
          }};
}

/// Merges the rows that the other ranks send.
class ForeignRows {
 public:
  ForeignRows(Cluster& cluster, size_t width)
      : streams_(streams_of<InStream>(cluster)), cells_(width) {}

  void add_below(uint64_t end, const std::function<void(const uint64_t*)>& add) {
    while (heads_.size() < streams_.size())
      heads_.push_back(heads_.empty() ? kNoMoreQueries : streams_[heads_.size()].get<uint64_t>());
    for (auto head = std::ranges::min_element(heads_); *head < end;
         head = std::ranges::min_element(heads_)) {
      InStream& stream = streams_[static_cast<size_t>(head - heads_.begin())];
      stream.read(std::as_writable_bytes(std::span(cells_)));
      add(cells_.data());
      *head = stream.get<uint64_t>();
    }
  }

 private:
  std::vector<InStream> streams_;
  std::vector<uint64_t> heads_;  // The query of each rank's next row.
  std::vector<uint64_t> cells_;
};

}  // namespace

void answer_at_owners(Engine& engine, const Sources& sources, size_t width,
                      const std::function<void(const Sources&, const AddQueryRow&)>& answer,
                      const std::function<void(const uint64_t*)>& add) {
  Cluster* cluster = engine.placement().cluster();
  if (cluster == nullptr)
    return answer(sources, [&](uint64_t, const uint64_t* cells) { add(cells); });
  const Sources own = own_share(engine, sources);
  with_all_lists(engine, true, [&] {
    if (cluster->rank() == 0) {
      ForeignRows others(*cluster, width);
      answer(own, [&](uint64_t number, const uint64_t* cells) {
        others.add_below(number, add);
        add(cells);
      });
      return others.add_below(kNoMoreQueries, add);
    }
    // Small messages, as rank 0 waits for each.
    OutStream stream(*cluster, 0, Cluster::kMessageSize / 4);
    answer(own, [&](uint64_t number, const uint64_t* cells) {
      stream.put(number);
      stream.write(std::as_bytes(std::span(cells, width)));
    });
    stream.put(kNoMoreQueries);
    stream.flush();
  });
}

}  // namespace windrow
