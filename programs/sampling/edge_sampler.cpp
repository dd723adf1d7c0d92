#include "windrow/programs/sampling/edge_sampler.h"

#include "windrow/storage/sort/edge_records.h"

namespace windrow {

EdgeSampler::EdgeSampler(Engine& engine, const OutWeights& out_weights, size_t worker,
                         size_t most_questions)
    : workspace_(engine.workspace()),
      reader_(engine.lists(true).reader(worker)),
      out_weights_(out_weights),
      vertices_(engine.memory().allocate<Vertex>(most_questions)) {}

const HubIndex* EdgeSampler::hub(Vertex vertex) {
  const auto known = hubs_.find(vertex);
  if (known == hubs_.end()) return nullptr;
  if (!hub_edges_) hub_edges_ = std::make_unique<Spill<HubIndex::Edge>>(workspace_);
  std::optional<HubIndex>& index = known->second.index;
  if (!index) index.emplace(*hub_edges_, reader_, vertex);
  return &*index;
}

std::span<KeyValue> EdgeSampler::ask_hubs(
    std::span<KeyValue> questions,
    const std::function<void(const HubIndex&, const KeyValue&)>& answer) {
  sort_by_key_and_value(questions);
  constexpr uint64_t kEdgesForOneRead = 2048;
  auto kept = questions.begin();
  for (auto next = kept; next != questions.end();) {
    const auto known = hubs_.lower_bound(source_of(*next));
    const Vertex vertex = known != hubs_.end() ? known->first : kNoVertex;
    const auto first = std::partition_point(
        next, questions.end(), [=](const KeyValue& one) { return source_of(one) < vertex; });
    const auto end = std::partition_point(
        first, questions.end(), [=](const KeyValue& one) { return source_of(one) == vertex; });
    const bool few = first != end &&
                     static_cast<uint64_t>(end - first) * kEdgesForOneRead < known->second.degree;
    for (auto question = first; few && question != end; ++question) answer(*hub(vertex), *question);
    const auto stop = few ? first : end;
    kept = kept == next ? stop : std::copy(next, stop, kept);
    next = end;
  }
  return {questions.begin(), kept};
}

std::span<const Vertex> EdgeSampler::vertices_of(std::span<KeyValue> questions) {
  size_t count = 0;
  Vertex previous = kNoVertex;
  for (const KeyValue& question : questions) {
    vertices_[count] = source_of(question);
    count += std::exchange(previous, source_of(question)) != source_of(question) ? 1 : 0;
  }
  return vertices_.first(count);
}

// Sorted by their chances, a vertex's questions fall on its edges in ascending order.
void EdgeSampler::draw(std::span<KeyValue> questions, Vertex* answers) {
  questions = ask_hubs(questions, [&](const HubIndex& index, const KeyValue& question) {
    const double whole = out_weights_[source_of(question)];
    answers[question.value] = index.target_at(
        out_weights_.weighted()
            ? target_of(question) * (whole * 0x1p-32)
            : static_cast<double>(target_of(question) * static_cast<uint64_t>(whole) >> 32));
  });
  const auto vertices = vertices_of(questions);
  out_weights_.weighted() ? draw_by_weight(vertices, questions, answers)
                          : draw_evenly(vertices, questions, answers);
}

void EdgeSampler::draw_evenly(std::span<const Vertex> vertices, std::span<const KeyValue> questions,
                              Vertex* answers) {
  constexpr size_t kAtOnce = 256;
  std::array<uint32_t, kAtOnce> positions;
  std::array<Vertex, kAtOnce> targets;
  size_t next = 0;
  uint64_t passed = 0;  // Edges in the adjacency list's earlier pieces.
  const auto asks_of = [&](size_t i, Vertex vertex) {
    return i < questions.size() && source_of(questions[i]) == vertex;
  };
  OutWeights::Cursor degrees(out_weights_, vertices);
  reader_.read_lazily(vertices, [&](const ListPiece& piece) {
    const auto degree = static_cast<uint64_t>(degrees[piece.source]);
    for (size_t count = kAtOnce; count == kAtOnce; next += count) {
      for (count = 0; count < kAtOnce && asks_of(next + count, piece.source); ++count) {
        const uint64_t position = (target_of(questions[next + count]) * degree >> 32) - passed;
        if (position >= piece.size) break;
        positions[count] = static_cast<uint32_t>(position);
        prefetch(answers, questions[next + count].value);
      }
      piece.pick({positions.data(), count}, targets.data());
      for (size_t i = 0; i < count; ++i) answers[questions[next + i].value] = targets[i];
    }
    if (piece.last) note_degree(piece.source, degree);
    passed = piece.last ? 0 : passed + piece.size;
    while (piece.last && asks_of(next, piece.source)) answers[questions[next++].value] = kNoVertex;
  });
}

void EdgeSampler::draw_by_weight(std::span<const Vertex> vertices,
                                 std::span<const KeyValue> questions, Vertex* answers) {
  size_t next = 0;
  double passed = 0;
  Vertex last_possible = kNoVertex;
  uint64_t degree = 0;
  OutWeights::Cursor sums(out_weights_, vertices);
  reader_.read(vertices, [&](const AdjacencyList& list) {
    const double unit = sums[list.source] * 0x1p-32;
    const auto asks = [&] {
      return next < questions.size() && source_of(questions[next]) == list.source;
    };
    for (size_t i = 0; i < list.targets.size() && asks(); ++i) {
      passed += list.weights[i];
      if (list.weights[i] > 0) last_possible = list.targets[i];
      while (asks() && target_of(questions[next]) * unit < passed)
        answers[questions[next++].value] = list.targets[i];
    }
    degree += list.targets.size();
    if (!list.last) return;
    note_degree(list.source, std::exchange(degree, 0));
    while (asks()) answers[questions[next++].value] = last_possible;
    passed = 0;
    last_possible = kNoVertex;
  });
}

void EdgeSampler::has_edges(std::span<KeyValue> questions, uint8_t* answers) {
  questions = ask_hubs(questions, [&](const HubIndex& index, const KeyValue& question) {
    answers[question.value] = index.stretch_of(target_of(question)).exists ? 1 : 0;
  });
  size_t next = 0;
  reader_.read(vertices_of(questions), [&](const AdjacencyList& list) {
    for (; next < questions.size() && source_of(questions[next]) == list.source; ++next) {
      const Vertex target = target_of(questions[next]);
      if (!list.last && (list.targets.empty() || target > list.targets.back())) break;
      answers[questions[next].value] =
          std::binary_search(list.targets.begin(), list.targets.end(), target) ? 1 : 0;
    }
  });
}

}  // namespace windrow
