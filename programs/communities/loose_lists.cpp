#include "windrow/programs/communities/loose_lists.h"

namespace windrow {

LooseLists::LooseLists(Engine& engine, const Team& team, Vertex vertices, bool weighted,
                       uint64_t memory)
    : budget_(engine.workspace().memory),
      deal_(team.deal(vertices)),
      size_(vertices),
      weighted_(weighted),
      starts_(budget_, deal_.slots()),
      lanes_(engine.workers()),
      slab_words_(std::clamp(memory / (16 * lanes_.size()), kPageSize, 8 * kMiB) / sizeof(Vertex)),
      memory_left_(
          static_cast<int64_t>(memory - std::min(memory, Buffer<void*>::cost(starts_.size())))) {}

// Room for a link follows, in case the piece has to move back for one.
Vertex* LooseLists::make_piece(size_t worker, size_t edges) {
  const size_t words =
      weighted_ ? weights_offset(edges) + edges * sizeof(double) / sizeof(Vertex) : 1 + edges;
  Lane& lane = lanes_[worker];
  if (edges >= kGoesOn) return nullptr;
  if (lane.free.size() < words + kLinkWords) {
    // The first slabs are small, for a small graph.
    const size_t size =
        std::max(words + kLinkWords,
                 std::min(slab_words_, kPageSize << std::min<size_t>(2 * lane.slabs.size(), 16)));
    if ((memory_left_ -= static_cast<int64_t>(Buffer<Vertex>::cost(size))) < 0) return nullptr;
    lane.free = lane.slabs.emplace_back(budget_, size).span();
  }
  return std::exchange(lane.free, lane.free.subspan(words)).data();
}

bool LooseLists::set(size_t worker, Vertex vertex, Tally& tally) {
  const size_t edges = tally.size();
  Vertex* target = make_piece(worker, edges);
  if (target == nullptr) {
    tally.drain([](Vertex, Weight) {});
    return false;
  }
  auto* weight = reinterpret_cast<double*>(target + weights_offset(edges));
  starts_[deal_.slot_of(vertex)] = target;
  *target = static_cast<Vertex>(edges);
  tally.drain([&](Vertex community, Weight sum) {
    *++target = community;
    *weight++ = static_cast<double>(sum);
  });
  return true;
}

bool LooseLists::add(size_t worker, const AdjacencyList& piece) {
  const size_t edges = piece.targets.size();
  Vertex* words = make_piece(worker, edges);
  if (words == nullptr) return false;
  const std::atomic_ref first(starts_[deal_.slot_of(piece.source)]);
  const Vertex* next = nullptr;
  const bool is_first = first.compare_exchange_strong(next, words, std::memory_order_relaxed);
  if (!is_first) {
    lanes_[worker].free = lanes_[worker].free.subspan(kLinkWords);
    store(words, first.exchange(words + kLinkWords, std::memory_order_relaxed));
    words += kLinkWords;
  }
  words[0] = static_cast<Vertex>(edges) | (is_first ? 0 : kGoesOn);
  std::ranges::copy(piece.targets, words + 1);
  if (weighted_)
    std::ranges::copy(piece.weights, reinterpret_cast<double*>(words + weights_offset(edges)));
  return true;
}

}  // namespace windrow
