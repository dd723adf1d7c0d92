#include "windrow/storage/update/change_batch.h"

#include <numeric>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

constexpr size_t kStepsInPiece = 8192;

}  // namespace

ChangeBatch::ChangeBatch(Workspace& workspace, const Manifest& graph)
    : texts(workspace), workspace_(workspace), types_(graph.edge_types.size()) {
  steps = make_spill();
  if (graph.id_type == IdType::kText) {
    dictionary_.emplace(workspace, workspace.memory.grant({Priority::kMajor}));
  } else {
    start_counting();
  }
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

void ChangeBatch::add_previewed(const PlainEvents& events) {
  flush();
  held_.steps.resize(events.weights.size());
  std::ranges::replace_copy_if(
      events.weights, held_.steps.begin(), [](double weight) { return std::isnan(weight); },
      std::bit_cast<double>(Step::kDelete));
  steps->append(events.ends, held_.steps);
  held_.steps.clear();
}

void ChangeBatch::push(const Event& event, double step) {
  for (const VertexName& name : {event.ends[0], event.ends[event.is_edge() ? 1 : 0]}) {
    held_.ends.push_back(dictionary_ ? RecordBatch::reference(held_.text.size(), name.text.size())
                                     : name.id);
    if (dictionary_) held_.text += name.text;
  }
  held_.steps.push_back(step);
  if (types_ > 0) held_.types.push_back(event.type);
  if (held_.steps.size() == kStepsInPiece || held_.text.size() > 64 * kKiB) flush();
}

void ChangeBatch::flush() {
  if (dictionary_) {
    const std::vector<Id> references = held_.ends;
    dictionary_->issue({.ids = references, .id_type = IdType::kText, .text = held_.text.data()},
                       held_.ends);
  } else if (!held_.steps.empty()) {
    count_ids(held_.ends, held_.steps, false);
  }
  steps->append(held_.ends, held_.steps, held_.types);
  held_.ends.clear();
  held_.steps.clear();
  held_.types.clear();
  held_.text.clear();
}

void ChangeBatch::start_counting() {
  const uint64_t memory = workspace_.memory.grant({Priority::kMajor});
  for (auto& census : censuses_) census.emplace(workspace_, memory);
}

void ChangeBatch::count_ids(std::span<const Id> ends, std::span<const double> weights, bool plain) {
  constexpr size_t kSteps = 2048;
  std::array<std::array<Id, 2 * kSteps>, 2> sorted;
  const std::lock_guard lock(census_mutex_);
  for (size_t first = 0; first < weights.size(); first += kSteps) {
    std::array<size_t, 2> sizes{};
    for (size_t i = first; i < std::min(first + kSteps, weights.size()); ++i) {
      const size_t adds = (plain ? std::isnan(weights[i])
                                 : is_step(std::bit_cast<uint64_t>(weights[i]), Step::kDelete))
                              ? 0
                              : 1;
      std::copy_n(&ends[2 * i], 2, &sorted[adds][sizes[adds]]);
      sizes[adds] += 2;
    }
    for (const size_t adds : {0, 1}) censuses_[adds]->count({sorted[adds].data(), sizes[adds]});
  }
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
  const bool counted = !dictionary_ && vertex_steps_ == 0;
  if (!counted)
    for (auto& census : censuses_) census.reset();
  if (dictionary_) {
    dictionary_->resolve(texts, false);
    steps->replace_ends([&](std::span<Id> ends) {
      dictionary_->redeem(ends);
      for (const Id id_index : ends)
        texts.manifest.vertices = std::max(texts.manifest.vertices, id_index + 1);
    });
    dictionary_.reset();
  }
  steps->finish();
  workspace_.progress->begin("counting ids", steps->size(), Progress::Unit::kEdges);
  const Buffer<KeyValue> deletions = find_deletions();
  if (!counted) count_again(deletions.span());
  list_ids(deletions.span());
}

void ChangeBatch::count_again(std::span<const KeyValue> deletions) {
  const auto deleted_after = [&](Id id, uint64_t position) {
    const auto found = std::ranges::lower_bound(deletions, id, {}, &KeyValue::key);
    return found != deletions.end() && found->key == id && found->value > position;
  };

  start_counting();
  auto edge_steps = vertex_steps_ > 0 ? make_spill() : nullptr;
  std::array<std::vector<Id>, 2> counted_ids;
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
    for (const size_t adds : {0, 1}) censuses_[adds]->count(counted_ids[adds]);
    for (std::vector<Id>& list : counted_ids) list.clear();
    if (edge_steps) edge_steps->append(kept.ends, kept.steps, kept.types);
    workspace_.progress->advance(piece.steps.size());
  });
  if (edge_steps) (steps = std::move(edge_steps))->finish();
}

void ChangeBatch::list_ids(std::span<const KeyValue> deletions) {
  VertexList only_named(workspace_);
  censuses_[0]->drain([&](std::span<const KeyValue> batch) { only_named.append(batch); });
  censuses_[0].reset();
  SpillReader<KeyValue> others(only_named);
  ids = std::make_unique<VertexList>(workspace_);
  std::vector<KeyValue> held;
  const auto put = [&](Id id, uint64_t flags) {
    const bool deleted = !deletions.empty() && deletions[0].key == id;
    deletions = deletions.subspan(deleted ? 1 : 0);
    held.push_back({flags | (deleted ? kDeleted : 0), id});
    if (held.size() == kStepsInPiece) ids->append(std::exchange(held, {}));
  };
  censuses_[1]->drain([&](std::span<const KeyValue> batch) {
    for (const KeyValue& entry : batch) {
      for (; others.peek() != nullptr && others.peek()->key <= entry.key; others.pop()) {
        if (others.peek()->key < entry.key) put(others.peek()->key, 0);
      }
      put(entry.key, kExists);
    }
  });
  for (; others.peek() != nullptr; others.pop()) put(others.peek()->key, 0);
  ids->append(held);
  censuses_[1].reset();
}

}  // namespace windrow
