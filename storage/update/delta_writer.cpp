#include "windrow/storage/update/delta_writer.h"

#include "windrow/base/sizes.h"
#include "windrow/storage/update/change_batch.h"

namespace windrow {

bool TouchedSources::any_in(Interval sources) const {
  const size_t end = std::min<size_t>(((sources.end - 1) >> shift_) + size_t{1}, cells_.size());
  for (size_t cell = sources.begin >> shift_; cell < end; ++cell) {
    if (cells_[cell]) return true;
  }
  return false;
}

DeltaWriter::DeltaWriter(Workspace& workspace, const Store& store, EdgeKeys keys, Vertex absent,
                         StoreBuilder& builder)
    : touched(absent),
      range_in_doubt(store.manifest().edges == 0 || !store.manifest().weights.finite),
      builder_(builder),
      graph_(builder.manifest),
      old_vertices_(store.manifest().vertices),
      keys_(keys),
      repeats_(repeats_named(graph_.repeats)),
      by_list_(builder, StoreFile::kListChanges),
      by_shard_(workspace, graph_.shards.size(),
                std::clamp<uint64_t>(
                    workspace.memory.grant({Priority::kMajor}) / (graph_.shards.size() + 1), 32,
                    32 * kKiB)),
      old_degrees_(workspace, store, StoreFile::kDegrees),
      degrees_(builder, StoreFile::kDegrees) {
  if (store.manifest().pending)
    old_changes_.emplace(workspace, old_list_.emplace(workspace, store, StoreFile::kListChanges));
  graph_.pending->changes = 0;
  // A shard that is cut off still has stored edges to the vertices that it lost.
  std::vector<Vertex> ends;
  for (size_t i = 0; i < graph_.shards.size(); ++i)
    ends.push_back((i < graph_.stored_shards().size() ? graph_.stored_shards() : graph_.shards)[i]
                       .targets.end);
  if (ends.empty()) return;
  shards_end_ = ends.back();
  shard_finder_.emplace(0, std::move(ends));
}

void DeltaWriter::write(const Change& change) {
  ++graph_.pending->changes;
  by_list_.push(change);
  if (change.target >= shards_end_) return;
  const size_t shard = shard_finder_->find(change.target);
  by_shard_.write(
      shard,
      bytes_of(uint64_t{change.source} << 32 |
               uint64_t{change.target - graph_.shards[shard].targets.begin} << 16 | change.type));
  if (graph_.weighted) by_shard_.write(shard, bytes_of(double{change.weight}));
}

void DeltaWriter::write_degrees_below(uint64_t vertex) {
  for (const uint64_t end = std::min(vertex, graph_.vertices); degrees_.size() < end;)
    degrees_.push((degrees_.size() < old_vertices_ ? old_degrees_.next() : 0) +
                  std::exchange(degree_change_, 0));
}

const Change* DeltaWriter::pass_old_changes(uint64_t pair) {
  for (; old_changes_->peek() != nullptr && old_changes_->peek()->pair() < pair;
       old_changes_->pop())
    write(*old_changes_->peek());
  return old_changes_->peek();
}

void DeltaWriter::open_pair(uint64_t pair, std::span<const Change>& stored) {
  pair_ = pair;
  edges_.clear();
  differs_ = false;
  for (; old_changes_ && old_changes_->peek() != nullptr && old_changes_->peek()->pair() == pair;
       old_changes_->pop()) {
    const Change change = *old_changes_->peek();
    differs_ = true;
    if (change.is_edge()) edges_.push_back(change);
  }
  while (!stored.empty() && stored[0].pair() < pair) stored = stored.subspan(1);
  is_stored_ = !stored.empty() && stored[0].pair() == pair;
  for (; !differs_ && !stored.empty() && stored[0].pair() == pair; stored = stored.subspan(1))
    edges_.push_back(stored[0]);
  edges_before_ = edges_.size();
}

void DeltaWriter::close_pair() {
  if (!std::exchange(differs_, false)) return;
  for (const Change& edge : edges_) write(edge);
  if (edges_.empty() && is_stored_) write(mark());
  grow(edges_.size() - edges_before_);
}

void DeltaWriter::grow(uint64_t growth) {
  if (degrees_.size() < mark().source) write_degrees_below(mark().source);
  if (mark().source < graph_.vertices) degree_change_ += growth;
  graph_.edges += counted() * growth;
  if (mark().source == mark().target) graph_.self_loops += growth;
}

void DeltaWriter::note_weight(double weight, bool comes) {
  differs_ = true;
  if (!graph_.weighted) return;
  touched.add(mark().source);
  WeightRange& range = graph_.weights;
  if (comes && std::isfinite(weight)) {
    range = {std::min(range.least, weight), std::max(range.most, weight), range.finite};
  } else {
    range_in_doubt = range_in_doubt || !(weight > range.least && weight < range.most);
  }
}

void DeltaWriter::add_edge(EdgeType type, double weight) {
  const auto after =
      std::ranges::partition_point(edges_, [&](const Change& edge) { return edge.type <= type; });
  if (!graph_.weighted) weight = 1;
  if (repeats_ == Repeats::kKeep || after == edges_.begin() || after[-1].type != type) {
    edges_.insert(after, {mark().target, mark().source, weight, type});
    counts.added_edges += counted();
    return note_weight(weight, true);
  }
  counts.repeated_edges += counted();
  const double before = after[-1].weight;
  weight = graph_.weighted ? merged_weight(repeats_, before, weight) : 1;
  if (std::bit_cast<uint64_t>(weight) == std::bit_cast<uint64_t>(before)) return;
  after[-1].weight = weight;
  note_weight(before, false);
  note_weight(weight, true);
}

void DeltaWriter::delete_edges(EdgeType type, bool asked) {
  const size_t deleted = std::erase_if(edges_, [&](const Change& edge) {
    if (edge.type == type) note_weight(edge.weight, false);
    return edge.type == type;
  });
  counts.deleted_edges += counted() * deleted;
  counts.absent_edges += asked && deleted == 0 ? counted() : 0;
}

/// Additions and deletions come in no order, so this has no branch on them.
void DeltaWriter::apply_alone(const KeyValue& step, std::span<const Change>& stored) {
  pair_ = uint64_t{keys_.source(step)} << 32 | keys_.target(step);
  while (!stored.empty() && stored[0].pair() < pair_) stored = stored.subspan(1);
  const uint64_t was = !stored.empty() && stored[0].pair() == pair_ ? 1 : 0;
  const uint64_t is = is_step(step.value, Step::kDelete) ? 0 : 1;
  stored = stored.subspan(was);
  if (was == is) {
    (is == 1 ? counts.repeated_edges : counts.absent_edges) += counted();
    return;
  }
  counts.added_edges += counted() & is;
  counts.deleted_edges += counted() & was;
  write({mark().target, mark().source, 1, static_cast<EdgeType>(is - 1)});
  grow(is - was);
}

void DeltaWriter::apply(std::span<const KeyValue> steps, std::span<const Change> stored) {
  const bool bare = !graph_.weighted && graph_.edge_types.empty() && repeats_ != Repeats::kKeep;
  for (const KeyValue& step : steps) {
    if (const uint64_t pair = uint64_t{keys_.source(step)} << 32 | keys_.target(step);
        pair != pair_) {
      if (differs_) close_pair();
      const Change* old = old_changes_ ? pass_old_changes(pair) : nullptr;
      if (bare && &step != &steps.back() && (&step)[1].key != step.key &&
          !is_step(step.value, Step::kClear) && (old == nullptr || old->pair() != pair)) {
        apply_alone(step, stored);
        continue;
      }
      open_pair(pair, stored);
    }
    if (is_step(step.value, Step::kDelete) || is_step(step.value, Step::kClear)) {
      delete_edges(keys_.type(step), is_step(step.value, Step::kDelete));
    } else {
      add_edge(keys_.type(step), weight_of(step));
    }
  }
}

void DeltaWriter::finish() {
  close_pair();
  if (old_changes_) pass_old_changes(UINT64_MAX);
  by_list_.finish();
  write_degrees_below(graph_.vertices);
  degrees_.finish();

  // They came in order of source and target, so each shard's are sorted.
  ChangeWriter writer(builder_, StoreFile::kShardChanges);
  graph_.pending->block_ends.clear();
  for (size_t shard = 0; shard < graph_.shards.size(); ++shard) {
    const Vertex first = graph_.shards[shard].targets.begin;
    for (uint64_t left = by_shard_.rewind(shard) / (graph_.weighted ? 16 : 8); left > 0; --left) {
      const auto word = by_shard_.read_value<uint64_t>(shard);
      writer.push({first + static_cast<uint16_t>(word >> 16), static_cast<Vertex>(word >> 32),
                   graph_.weighted ? by_shard_.read_value<double>(shard) : 1,
                   static_cast<EdgeType>(word)});
    }
    graph_.pending->block_ends.push_back(writer.end_block());
  }
  writer.finish();
}

}  // namespace windrow
