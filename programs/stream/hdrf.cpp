#include "windrow/programs/stream/hdrf.h"

#include <fmt/core.h>

#include "windrow/base/error.h"

namespace windrow {

void check_stream_ranks(size_t ranks) {
  if (ranks > kStreamParts)
    throw UsageError(fmt::format(
        "a stream runs on at most {} ranks, and this one has {}; use fewer", kStreamParts, ranks));
}

size_t Hdrf::choose(Vertex source, Vertex target) {
  // Above 1, balance outweighs having a hub already, which keeps a stream in order of source apart.
  constexpr double kLambda = 1.1;
  const Presence from = vertices_.get(source);
  const Presence to = vertices_.get(target);
  const double source_share =
      static_cast<double>(from.degree + 1) / static_cast<double>(from.degree + to.degree + 2);
  const auto [least, most] = std::ranges::minmax(loads_);
  const double per_edge = kLambda / static_cast<double>(1 + most - least);
  // The score alone would let a dense cluster, or a path, grow in one part without end.
  const uint64_t full = edges_ / kParts * 9 / 8 + 16;
  size_t best = 0;
  double best_score = -1;
  for (size_t part = 0; part < kParts; ++part) {
    const double score = static_cast<double>(from.parts >> part & 1) * (2 - source_share) +
                         static_cast<double>(to.parts >> part & 1) * (1 + source_share) +
                         static_cast<double>(most - loads_[part]) * per_edge;
    if (score <= best_score || loads_[part] > full) continue;
    best = part;
    best_score = score;
  }
  return best;
}

void Hdrf::add(Vertex source, Vertex target, size_t part) {
  ++loads_[part];
  ++edges_;
  const uint64_t rank = uint64_t{1} << rank_of(part);
  for (const Vertex vertex : {source, target}) {
    Presence& presence = vertices_.at(vertex);
    placed_vertices_ += presence.ranks == 0 ? 1 : 0;
    replicas_ += (presence.ranks & rank) == 0 ? 1 : 0;
    presence = {presence.parts | uint64_t{1} << part, presence.ranks | rank, presence.degree + 1};
  }
}

void Hdrf::remove(Vertex source, Vertex target, size_t part) {
  --loads_[part];
  --edges_;
  for (const Vertex vertex : {source, target}) --vertices_.at(vertex).degree;
}

double Hdrf::replication() const {
  return placed_vertices_ == 0
             ? 1
             : static_cast<double>(replicas_) / static_cast<double>(placed_vertices_);
}

std::vector<uint64_t> Hdrf::edges_by_rank() const {
  std::vector<uint64_t> edges(ranks_);
  for (size_t part = 0; part < kParts; ++part) edges[rank_of(part)] += loads_[part];
  return edges;
}

}  // namespace windrow
