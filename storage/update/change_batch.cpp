#include "windrow/storage/update/change_batch.h"

#include <numeric>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

constexpr size_t kStepsInPiece = 4096;

}  // namespace

ChangeBatch::ChangeBatch(Workspace& workspace, const Manifest& graph)
    : texts(workspace), workspace_(workspace), types_(graph.edge_types.size()) {
  steps = make_spill();
  if (graph.id_type == IdType::kText)
    dictionary_.emplace(workspace, workspace.memory.available() / 3);
}

std::unique_ptr<EdgeSpill> ChangeBatch::make_spill() const {
  auto spill = std::make_unique<EdgeSpill>(workspace_);
  spill->type_places.resize(types_);
  std::iota(spill->type_places.begin(), spill->type_places.end(), 0);
  return spill;
}

void ChangeBatch::add(const Event& event) {
  using enum Event::Kind;
  if (!event.is_edge()) {
    ++vertex_steps_;
    vertex_deletions_ += event.kind == kDeleteVertex ? 1 : 0;
    return push(event, std::bit_cast<double>(event.kind == kAddVertex ? Step::kAddVertex
                                                                      : Step::kDeleteVertex));
  }
  if (event.kind != kAddEdge) push(event, std::bit_cast<double>(Step::kDelete));
  if (event.kind != kDeleteEdge) push(event, std::isnan(event.weight) ? NAN : event.weight);
}

void ChangeBatch::push(const Event& event, double step) {
  for (const VertexName& name : {event.ends[0], event.ends[event.is_edge() ? 1 : 0]}) {
    held_.ends.push_back(dictionary_ ? RecordBatch::reference(held_text_.size(), name.text.size())
                                     : name.id);
    if (dictionary_) held_text_ += name.text;
  }
  held_.steps.push_back(step);
  if (types_ > 0) held_.types.push_back(event.type);
  if (held_.steps.size() == kStepsInPiece || held_text_.size() > 64 * kKiB) flush();
}

void ChangeBatch::flush() {
  if (dictionary_) {
    const std::vector<Id> references = held_.ends;
    dictionary_->issue({.ids = references, .id_type = IdType::kText, .text = held_text_.data()},
                       held_.ends);
  }
  steps->append(held_.ends, held_.steps, held_.types);
  held_.ends.clear();
  held_.steps.clear();
  held_.types.clear();
  held_text_.clear();
}

void ChangeBatch::read_steps(const std::function<void(uint64_t, const Piece&)>& visit) const {
  Piece piece;
  for (uint64_t first = 0; first < steps->size(); first += kStepsInPiece) {
    check_interrupt();
    const size_t count = std::min<uint64_t>(kStepsInPiece, steps->size() - first);
    piece.ends.resize(2 * count);
    piece.steps.resize(count);
    piece.types.resize(types_ > 0 ? count : 0);
    steps->read_ends(first, piece.ends);
    steps->read_weights(first, piece.steps);
    if (types_ > 0) steps->read_types(first, piece.types);
    visit(first, piece);
  }
}

Buffer<KeyValue> ChangeBatch::find_deletions() {
  if (vertex_deletions_ == 0) return {};
  // With what `Renumbering` holds of them, and as much again for the sorts beside it.
  workspace_.memory.require(
      4 * sizeof(KeyValue) * vertex_deletions_,
      "deleting " + counted(vertex_deletions_, "vertex", "vertices") + " in one batch");
  const Buffer<KeyValue> all(workspace_.memory, vertex_deletions_);
  KeyValue* next = all.begin();
  read_steps([&](uint64_t first, const Piece& piece) {
    for (size_t i = 0; i < piece.steps.size(); ++i) {
      if (is_step(std::bit_cast<uint64_t>(piece.steps[i]), Step::kDeleteVertex))
        *next++ = {first + i, piece.ends[2 * i]};
    }
  });
  sort_by_key_and_value(all.span());
  Buffer<KeyValue> last(
      workspace_.memory,
      fold_equal_keys(all.span(), [](uint64_t, uint64_t later) { return later; }));
  std::copy_n(all.begin(), last.size(), last.begin());
  return last;
}

void ChangeBatch::finish() {
  flush();
  if (dictionary_) {
    dictionary_->resolve(texts, false);
    steps->replace_ends([&](std::span<Id> ends) {
      dictionary_->redeem(ends);
      for (const Id rank : ends)
        texts.manifest.vertices = std::max(texts.manifest.vertices, rank + 1);
    });
    dictionary_.reset();
  }
  steps->finish();
  workspace_.progress->begin("counting ids", steps->size(), Progress::Unit::kEdges);
  const Buffer<KeyValue> deletions = find_deletions();
  const auto deleted_after = [&](Id id, uint64_t position) {
    const KeyValue* found = std::ranges::lower_bound(deletions, id, {}, &KeyValue::key);
    return found != deletions.end() && found->key == id && found->value > position;
  };

  const uint64_t memory =
      std::min(workspace_.memory.available() / 4, 128 * steps->size() + 256 * kKiB);
  IdCensus named(workspace_, memory);
  IdCensus added(workspace_, memory);
  auto edge_steps = vertex_steps_ > 0 ? make_spill() : nullptr;
  std::array<std::vector<Id>, 2>
      counted_ids;  // Those that are only named, and those that are added.
  read_steps([&](uint64_t first, const Piece& piece) {
    Piece kept;
    for (size_t i = 0; i < piece.steps.size(); ++i) {
      const auto step = std::bit_cast<uint64_t>(piece.steps[i]);
      const bool adds = !is_step(step, Step::kDelete) && !is_step(step, Step::kDeleteVertex);
      bool stands = !is_step(step, Step::kAddVertex) && !is_step(step, Step::kDeleteVertex);
      for (const Id id : std::span(piece.ends).subspan(2 * i, 2)) {
        const bool gone = deleted_after(id, first + i);
        counted_ids[adds && !gone ? 1 : 0].push_back(id);
        stands = stands && !gone;
      }
      if (!edge_steps || !stands) continue;
      kept.ends.insert(kept.ends.end(), {piece.ends[2 * i], piece.ends[2 * i + 1]});
      kept.steps.push_back(piece.steps[i]);
      if (types_ > 0) kept.types.push_back(piece.types[i]);
    }
    named.count(counted_ids[0]);
    added.count(counted_ids[1]);
    for (std::vector<Id>& list : counted_ids) list.clear();
    if (edge_steps) edge_steps->append(kept.ends, kept.steps, kept.types);
    workspace_.progress->advance(piece.steps.size());
  });
  if (edge_steps) (steps = std::move(edge_steps))->finish();
  list_ids(named, added, deletions.span());
}

void ChangeBatch::list_ids(IdCensus& named, IdCensus& added, std::span<const KeyValue> deletions) {
  VertexList only_named(workspace_);
  named.drain([&](std::span<const KeyValue> batch) { only_named.append(batch); });
  SpillReader<KeyValue> others(only_named);
  ids = std::make_unique<VertexList>(workspace_);
  std::vector<KeyValue> held;
  const auto put = [&](Id id, uint64_t flags) {
    const bool deleted = !deletions.empty() && deletions[0].key == id;
    deletions = deletions.subspan(deleted ? 1 : 0);
    held.push_back({flags | (deleted ? kDeleted : 0), id});
    if (held.size() == kStepsInPiece) ids->append(std::exchange(held, {}));
  };
  added.drain([&](std::span<const KeyValue> batch) {
    for (const KeyValue& entry : batch) {
      for (; others.peek() != nullptr && others.peek()->key <= entry.key; others.pop()) {
        if (others.peek()->key < entry.key) put(others.peek()->key, 0);
      }
      put(entry.key, kExists);
    }
  });
  for (; others.peek() != nullptr; others.pop()) put(others.peek()->key, 0);
  ids->append(held);
}

}  // namespace windrow
