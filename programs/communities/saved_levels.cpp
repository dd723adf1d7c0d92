// A checkpoint has the members, the number of the current graph's vertices, and for Leiden their
// communities, padded to as many as there are members.
#include "windrow/programs/communities/saved_levels.h"

namespace windrow {

SavedLevels::SavedLevels(Engine& engine, const Team& team, const std::string& identity,
                         bool communities, const Hierarchy& hierarchy)
    : engine_(engine), team_(team), has_communities_(communities), hierarchy_(hierarchy) {
  if (team.is_first()) levels_ = iterations_.emplace(engine, identity, *this).count();
  team.copy_from_first([&](Archive& archive) {
    persist(archive, levels_);
    persist(archive, vertices_);
  });
}

void SavedLevels::next() {
  ++levels_;
  if (iterations_) iterations_->next();
  while (announce(false)) gather(nullptr);
}

bool SavedLevels::announce(bool saves) {
  uint8_t flag = saves ? 1 : 0;
  team_.copy_from_first([&](Archive& archive) { persist(archive, flag); });
  return flag != 0;
}

void SavedLevels::restore(Archive& archive) {
  const auto read = [&](std::optional<Spill<Vertex>>& values) {
    values.emplace(engine_.workspace());
    persist_in_pieces<Vertex>(
        archive, hierarchy_.finest.bound(), [](uint64_t, std::span<Vertex>) {},
        [&](uint64_t, std::span<Vertex> piece) { values->append(piece); });
  };
  read(members_);
  persist(archive, vertices_);
  if (has_communities_) read(communities_);
}

void SavedLevels::save(Archive& archive) {
  announce(true);
  gather(&archive);
}

void SavedLevels::gather(Archive* archive) {
  gather_values(archive, hierarchy_.finest, [&](Vertex first, std::span<Vertex> into) {
    hierarchy_.members.read(first, into);
  });
  vertices_ = hierarchy_.known().bound();
  if (archive != nullptr) persist(*archive, vertices_);
  if (!has_communities_) return;
  gather_values(archive, hierarchy_.known(), [&](Vertex first, std::span<Vertex> into) {
    std::copy_n(hierarchy_.communities.data() + first, into.size(), into.data());
  });
  if (archive == nullptr) return;
  persist_in_pieces<Vertex>(
      *archive, hierarchy_.finest.bound() - vertices_,
      [](uint64_t, std::span<Vertex> piece) { std::ranges::fill(piece, 0); },
      [](uint64_t, std::span<Vertex>) {});
}

void SavedLevels::gather_values(Archive* archive, const Places& places,
                                const std::function<void(Vertex, std::span<Vertex>)>& read) {
  Cluster* const cluster = team_.cluster();
  std::vector<InStream> from_ranks;
  std::optional<OutStream> to_first;
  if (cluster != nullptr) from_ranks = streams_of<InStream>(*cluster);
  if (archive == nullptr) to_first.emplace(*cluster, 0);
  const Deal deal = team_.deal(places.bound());
  std::vector<Vertex> values;
  for (uint64_t first = 0; first < places.bound(); first += team_.stretch()) {
    const auto vertex = static_cast<Vertex>(first);
    values.resize(std::min(team_.stretch(), places.bound() - vertex));
    const MutableBytes bytes = std::as_writable_bytes(std::span(values));
    if (deal.has(vertex)) {
      read(places[vertex], values);
      to_first ? to_first->write(bytes) : archive->transfer(bytes);
    } else if (!to_first) {
      from_ranks[deal.rank_of(vertex)].read(bytes);
      archive->transfer(bytes);
    }
  }
  if (to_first) to_first->flush();
}

VertexArray<Vertex> SavedLevels::scatter(std::optional<Spill<Vertex>>& values,
                                         const Places& places) {
  auto own = engine_.memory().allocate<Vertex>(places.size());
  team_.copy_from_first([&](Archive& archive) {
    const auto keep = [&](uint64_t first, std::span<Vertex> piece) {
      places.for_each({static_cast<Vertex>(first), static_cast<Vertex>(first + piece.size())},
                      [&](Vertex vertex, Vertex place) { own[place] = piece[vertex - first]; });
    };
    const auto read = [&](uint64_t first, std::span<Vertex> piece) {
      values->read(first, piece);
      keep(first, piece);
    };
    persist_in_pieces<Vertex>(archive, places.bound(), read, keep);
  });
  values.reset();
  return own;
}

}  // namespace windrow
