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
    if (passed == 0) choose(degrees_[questions[0]], questions);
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
  /// Without replacement, by Floyd's method.
  void choose(uint64_t degree, std::span<const uint32_t> questions) {
    constexpr uint64_t kFew = 64;
    chosen_.clear();
    next_ = 0;
    const uint64_t count = fan_out_.most_of(degree);
    for (const uint32_t question : questions) {
      Random random = fan_out_.random_for(question);
      if (fan_out_.replace && fan_out_.count < FanOut::kAll) {
        for (uint64_t i = 0; i < count; ++i)
          chosen_.push_back(random.below(degree) << 32 | question);
        continue;
      }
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

  std::span<const uint32_t> degrees_;  // Of the vertex of each question.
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

/// Holds a whole adjacency list, in a group for each count, and draws from each group.
class GroupSampler {
 public:
  explicit GroupSampler(const FanOut& fan_out)
      : fan_out_(fan_out),
        counts_(fan_out.type_counts.empty() ? std::span(&fan_out.count, 1) : fan_out.type_counts),
        groups_(counts_.size()) {}

  void operator()(const ListPiece& piece, uint64_t, std::span<const uint32_t> questions,
                  std::vector<FoundEdge>& found) {
    const AdjacencyList list = piece.decode();
    for (size_t i = 0; i < list.targets.size(); ++i) hold(list.targets[i], list.weights[i]);
    if (!piece.last) return;
    for (const uint32_t question : questions) {
      Random random = fan_out_.random_for(question);
      for (const size_t group : used_) {
        draw(groups_[group], counts_[group], random);
        for (const auto& [time, place] : drawn_)
          found.push_back({question, groups_[group][place].target, groups_[group][place].stored});
      }
    }
    for (const size_t group : used_) groups_[group].clear();
    used_.clear();
  }

 private:
  struct Candidate {
    Vertex target;
    double stored;
    double chance;
    double reach;  // The sum of the group's chances up to here.
  };

  void hold(Vertex target, double stored) {
    const std::optional<TypedWeights>& typing = fan_out_.typing;
    const double chance = !fan_out_.by_weight ? 1 : typing ? typing->weight_of(stored) : stored;
    const size_t number = fan_out_.type_counts.empty() ? 0 : typing->type_of(stored);
    if (chance == 0 || number >= groups_.size() || counts_[number] == 0) return;
    std::vector<Candidate>& group = groups_[number];
    if (group.empty()) used_.push_back(number);
    group.push_back({target, stored, chance, chance + (group.empty() ? 0 : group.back().reach)});
  }

  /// Without replacement, as `WeightedSampler` does.
  void draw(std::span<const Candidate> group, uint64_t count, Random& random) {
    drawn_.clear();
    if (fan_out_.replace && count < FanOut::kAll) {
      while (drawn_.size() < count) {
        const auto hit =
            std::ranges::upper_bound(group.first(group.size() - 1),
                                     random.real() * group.back().reach, {}, &Candidate::reach);
        drawn_.emplace_back(0, hit - group.begin());
      }
      return;
    }
    for (size_t place = 0; place < group.size(); ++place) {
      const double time = random.real();
      drawn_.emplace_back(fan_out_.by_weight ? -std::log1p(-time) / group[place].chance : time,
                          place);
    }
    if (count >= group.size()) return;
    std::ranges::partial_sort(drawn_, drawn_.begin() + static_cast<ptrdiff_t>(count));
    drawn_.resize(count);
  }

  const FanOut& fan_out_;
  std::span<const uint64_t> counts_;
  std::vector<std::vector<Candidate>> groups_;
  std::vector<size_t> used_;
  std::vector<std::pair<double, size_t>> drawn_;
};

}  // namespace

uint64_t FanOut::most_of(uint64_t degree) const {
  uint64_t drawn = 0;
  uint64_t distinct = 0;
  for (const uint64_t each : type_counts.empty() ? std::span(&count, 1) : type_counts) {
    if (!replace || each >= kAll) {
      distinct += std::min(each, degree);
    } else if (each <= kMostWithReplacement) {
      drawn += each;
    } else {
      throw UsageError("with replacement, a fan-out can be at most 1,000,000");
    }
  }
  return degree == 0 ? 0 : drawn + std::min(distinct, degree);
}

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

EdgeLists sample_neighbors(Engine& engine, const VertexTable& degrees,
                           std::span<const Vertex> vertices, const FanOut& fan_out) {
  static_cast<void>(fan_out.most_of(0));  // It checks the counts.
  const bool by_weight = fan_out.by_weight && engine.weighted();
  if (by_weight && !fan_out.typing) engine.require_nonnegative_weights("sampling by weight");
  if (!fan_out.type_counts.empty() || (by_weight && (fan_out.replace || fan_out.typing)))
    return answer_by_lists(
        engine, vertices, [&] { return GroupSampler(fan_out); }, fan_out.worker);
  if (by_weight)
    return answer_by_lists(
        engine, vertices, [&] { return WeightedSampler(fan_out); }, fan_out.worker);
  std::vector<uint32_t> counts(vertices.begin(), vertices.end());
  degrees.translate(counts);
  return answer_by_lists(
      engine, vertices, [&] { return EvenSampler(counts, fan_out, engine.weighted()); },
      fan_out.worker);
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
