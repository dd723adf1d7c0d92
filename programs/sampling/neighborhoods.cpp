#include "windrow/programs/sampling/neighborhoods.h"

#include <cmath>
#include <numeric>
#include <unordered_set>

#include "windrow/base/error.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/storage/sort/edge_records.h"

namespace windrow {
namespace {

struct FoundEdge {
  uint32_t question;
  Vertex target;
  double weight;
};

/// Calls `answer(piece, edges before it in the list, questions, found)` for each piece of the
/// adjacency lists of `vertices`, in parallel, and sorts what that finds by question. `make_answer`
/// makes one for a task.
template <class MakeAnswer>
EdgeLists answer_by_lists(Engine& engine, std::span<const Vertex> vertices,
                          const MakeAnswer& make_answer, std::optional<size_t> alone = {}) {
  if (vertices.size() > UINT32_MAX)
    throw UsageError("a batch must have fewer than 2^32 vertices; split it");
  std::vector<uint64_t> requests;
  for (const Vertex vertex : vertices)
    requests.push_back(edge_record<uint64_t>(vertex, requests.size(), 1));
  sort_records(requests, {});

  constexpr size_t kLeastTask = 128;
  const size_t tasks = std::clamp<size_t>(
      requests.size() / kLeastTask, 1, alone || engine.workers() == 1 ? 1 : 4 * engine.workers());
  AdjacencyLists& stored = engine.lists(true);
  std::vector<std::vector<FoundEdge>> found(tasks);
  parallel_for(engine.workers(), tasks, [&](size_t worker, uint64_t task) {
    std::span<const uint64_t> mine(requests.data() + task * requests.size() / tasks,
                                   requests.data() + (task + 1) * requests.size() / tasks);
    std::vector<Vertex> distinct;
    for (const uint64_t request : mine) {
      if (distinct.empty() || distinct.back() != source_of(request))
        distinct.push_back(source_of(request));
    }
    auto answer = make_answer();
    std::vector<uint32_t> questions;
    uint64_t passed = 0;
    stored.reader(alone.value_or(worker)).read_lazily(distinct, [&](const ListPiece& piece) {
      for (; !mine.empty() && source_of(mine[0]) == piece.source; mine = mine.subspan(1))
        questions.push_back(target_of(mine[0]));
      answer(piece, passed, questions, found[task]);
      passed = piece.last ? 0 : passed + piece.size;
      if (piece.last) questions.clear();
    });
  });

  EdgeLists lists{std::vector<uint64_t>(vertices.size() + 2), {}, {}};
  for (const auto& edges : found) {
    for (const FoundEdge& edge : edges) ++lists.offsets[edge.question + size_t{2}];
  }
  std::partial_sum(lists.offsets.begin(), lists.offsets.end(), lists.offsets.begin());
  lists.targets.resize(lists.offsets.back());
  lists.weights.resize(engine.weighted() ? lists.offsets.back() : 0);
  for (const auto& edges : found) {
    for (const FoundEdge& edge : edges) {
      const uint64_t place = lists.offsets[edge.question + size_t{1}]++;
      lists.targets[place] = edge.target;
      if (!lists.weights.empty()) lists.weights[place] = edge.weight;
    }
  }
  lists.offsets.pop_back();
  return lists;
}

/// Chooses positions in the adjacency list first, and decodes no more than it takes to reach them.
class EvenSampler {
 public:
  EvenSampler(std::span<const uint32_t> degrees, const FanOut& fan_out, bool weights)
      : degrees_(degrees), fan_out_(fan_out), weights_(weights) {}

  void operator()(const ListPiece& piece, uint64_t passed, std::span<const uint32_t> questions,
                  std::vector<FoundEdge>& found) {
    if (piece.size == 0) return;
    if (passed == 0) choose(degrees_[piece.source], questions);
    positions_.clear();
    for (size_t i = next_; i < chosen_.size() && (chosen_[i] >> 32) < passed + piece.size; ++i)
      positions_.push_back(static_cast<uint32_t>((chosen_[i] >> 32) - passed));
    if (positions_.empty()) return;
    targets_.resize(positions_.size());
    const AdjacencyList list = weights_ ? piece.decode() : AdjacencyList{};
    if (!weights_) piece.pick(positions_, targets_.data());
    for (size_t i = 0; i < positions_.size(); ++i)
      found.push_back({static_cast<uint32_t>(chosen_[next_++]),
                       weights_ ? list.targets[positions_[i]] : targets_[i],
                       list.weight(positions_[i])});
  }

 private:
  /// Floyd's method.
  void choose(uint64_t degree, std::span<const uint32_t> questions) {
    constexpr uint64_t kFew = 64;
    chosen_.clear();
    next_ = 0;
    const uint64_t count = std::min(fan_out_.count, degree);
    for (const uint32_t question : questions) {
      Random random = fan_out_.random_for(question);
      const size_t first = chosen_.size();
      std::unordered_set<uint64_t> many;
      for (uint64_t limit = degree - count; limit < degree; ++limit) {
        uint64_t choice = (count == degree ? limit : random.below(limit + 1)) << 32 | question;
        const bool taken = count < degree &&
                           (count > kFew ? !many.insert(choice).second
                                         : std::count(chosen_.data() + first,
                                                      chosen_.data() + chosen_.size(), choice) > 0);
        if (taken) choice = limit << 32 | question;
        if (taken && count > kFew) many.insert(choice);
        chosen_.push_back(choice);
      }
    }
    std::sort(chosen_.begin(), chosen_.end());
  }

  std::span<const uint32_t> degrees_;
  const FanOut& fan_out_;
  bool weights_;
  std::vector<uint64_t> chosen_;  // A position and a question.
  size_t next_ = 0;
  std::vector<uint32_t> positions_;
  std::vector<Vertex> targets_;
};

/// Each edge draws an exponential time at the rate of its weight, and the earliest win.
class WeightedSampler {
 public:
  explicit WeightedSampler(const FanOut& fan_out) : fan_out_(fan_out) {}

  void operator()(const ListPiece& piece, uint64_t passed, std::span<const uint32_t> questions,
                  std::vector<FoundEdge>& found) {
    const AdjacencyList list = piece.decode();
    const auto earlier = [](const Entrant& a, const Entrant& b) { return a.time < b.time; };
    heaps_.resize(questions.size());
    for (size_t q = 0; q < questions.size(); ++q) {
      std::vector<Entrant>& heap = heaps_[q];
      const uint64_t stream = fan_out_.random_for(questions[q]).next();
      for (size_t i = 0; i < list.targets.size(); ++i) {
        if (list.weights[i] == 0) continue;
        heap.push_back({-std::log1p(-Random(stream, passed + i).real()) / list.weights[i],
                        {questions[q], list.targets[i], list.weights[i]}});
        std::push_heap(heap.begin(), heap.end(), earlier);
        if (heap.size() <= fan_out_.count) continue;
        std::pop_heap(heap.begin(), heap.end(), earlier);
        heap.pop_back();
      }
      if (!piece.last) continue;
      for (const Entrant& entrant : heap) found.push_back(entrant.edge);
      heap.clear();
    }
  }

 private:
  struct Entrant {
    double time;
    FoundEdge edge;
  };
  const FanOut& fan_out_;
  std::vector<std::vector<Entrant>> heaps_;
};

}  // namespace

EdgeLists neighbors(Engine& engine, std::span<const Vertex> vertices) {
  return answer_by_lists(engine, vertices, [] {
    return [](const ListPiece& piece, uint64_t, std::span<const uint32_t> questions,
              std::vector<FoundEdge>& found) {
      const AdjacencyList list = piece.decode();
      for (const uint32_t question : questions) {
        for (size_t i = 0; i < list.targets.size(); ++i)
          found.push_back({question, list.targets[i], list.weight(i)});
      }
    };
  });
}

EdgeLists sample_neighbors(Engine& engine, std::span<const uint32_t> degrees,
                           std::span<const Vertex> vertices, const FanOut& fan_out) {
  if (!fan_out.by_weight || !engine.weighted())
    return answer_by_lists(
        engine, vertices, [&] { return EvenSampler(degrees, fan_out, engine.weighted()); },
        fan_out.worker);
  engine.require_nonnegative_weights("sampling by weight");
  return answer_by_lists(
      engine, vertices, [&] { return WeightedSampler(fan_out); }, fan_out.worker);
}

EdgeLists induced_subgraphs(Engine& engine, const EdgeLists& sets) {
  // Each set's members with their positions, sorted by vertex.
  std::vector<uint64_t> members;
  std::vector<uint32_t> set_of;
  for (size_t set = 0; set + 1 < sets.offsets.size(); ++set) {
    for (const Vertex vertex : sets.of(set))
      members.push_back(edge_record<uint64_t>(vertex, members.size() - sets.offsets[set], 1));
    std::sort(members.data() + sets.offsets[set], members.data() + members.size());
    set_of.resize(members.size(), static_cast<uint32_t>(set));
  }
  const auto intersect = [&](const ListPiece& piece, uint64_t, std::span<const uint32_t> questions,
                             std::vector<FoundEdge>& found) {
    const AdjacencyList list = piece.decode();
    for (const uint32_t question : questions) {
      const uint64_t* member = members.data() + sets.offsets[set_of[question]];
      const uint64_t* const end = members.data() + sets.offsets[set_of[question] + 1];
      // Each side skips ahead to the other, so the cost follows the shorter.
      for (auto target = list.targets.begin(); target != list.targets.end();) {
        member = std::lower_bound(member, end, uint64_t{*target} << 32);
        if (member == end) break;
        target = std::lower_bound(target, list.targets.end(), source_of(*member));
        for (; target != list.targets.end() && *target == source_of(*member); ++target)
          found.push_back({question, target_of(*member),
                           list.weight(static_cast<size_t>(target - list.targets.begin()))});
      }
    }
  };
  return answer_by_lists(engine, sets.targets, [&] { return intersect; });
}

}  // namespace windrow
