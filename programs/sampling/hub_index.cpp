#include "windrow/programs/sampling/hub_index.h"

namespace windrow {

HubIndex::HubIndex(Spill<Edge>& file, ListReader& reader, Vertex hub)
    : file_(file), start_(file.size()) {
  std::vector<Edge> edges;
  double sum = 0;
  reader.read(hub, [&](const AdjacencyList& list) {
    edges.clear();
    for (size_t i = 0; i < list.targets.size(); ++i) {
      edges.push_back({sum += list.weight(i), list.targets[i]});
      if (size_++ % kPage == 0) pages_.emplace_back();
      pages_.back() = edges.back();
      if (list.weight(i) > 0) last_possible_ = list.targets[i];
    }
    file.append(edges);
  });
}

template <class Before>
std::pair<HubIndex::Edge, std::optional<HubIndex::Edge>> HubIndex::split(
    const Before& before) const {
  const size_t page = std::ranges::partition_point(pages_, before) - pages_.begin();
  if (page == pages_.size()) return {pages_.back(), std::nullopt};
  std::array<Edge, kPage> buffer;
  const std::span edges(buffer.data(), std::min(kPage, size_ - page * kPage));
  file_.read(start_ + page * kPage, edges);
  const auto found = std::ranges::partition_point(edges, before);
  return {found != edges.begin() ? found[-1] : page > 0 ? pages_[page - 1] : Edge{0, 0}, *found};
}

Vertex HubIndex::target_at(double point) const {
  const auto found = split([=](const Edge& edge) { return edge.end <= point; }).second;
  return found ? static_cast<Vertex>(found->target) : last_possible_;
}

HubIndex::Stretch HubIndex::stretch_of(Vertex target) const {
  const auto [before, found] = split([=](const Edge& edge) { return edge.target < target; });
  if (!found || found->target != target) return {before.end, before.end, false};
  return {before.end, split([=](const Edge& edge) { return edge.target <= target; }).first.end,
          true};
}

}  // namespace windrow
