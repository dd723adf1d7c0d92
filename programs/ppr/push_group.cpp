#include "windrow/programs/ppr/push_group.h"

#include <cmath>

#include "windrow/programs/ppr/residuals.h"
#include "windrow/storage/sort/records.h"

namespace windrow {
namespace {

/// A score is printed with 17 digits, but float32 gives enough of them for a larger epsilon.
constexpr double kFinestFloatEpsilon = 1e-7;

constexpr size_t kListedPerPush = 4;

/// Laid out as a `KeyValue`, for its vectorised sort.
struct alignas(KeyValue) Push {
  Push() = default;
  Push(Vertex pushed, double amount) : mass(amount), vertex(pushed) {}

  double mass;
  uint32_t unused = 0;
  Vertex vertex;
};

void sort_by_vertex(std::span<Push> pushes) {
  static_assert(sizeof(Push) == sizeof(KeyValue));
  sort_by_key_and_value({reinterpret_cast<KeyValue*>(pushes.data()), pushes.size()});
}

template <class Real, template <class> class Residuals>
class Lane {
 public:
  Lane(MemoryBudget& memory, const LaneShape& shape, const OutWeights& thresholds,
       const Lane* model)
      : residuals_(memory, shape.slots, thresholds,
                   model != nullptr ? &model->residuals_ : nullptr),
        pushes_(memory, shape.list_size),
        waiting_(memory, shape.list_size + kBlockSize),
        listed_(memory, kListedPerPush * shape.list_size + kBlockSize) {}

  void start(const PushProblem& problem, std::span<const Seed> seeds, uint64_t heavy_edges) {
    residuals_.clear();
    seeds_ = seeds;
    heavy_edges_ = heavy_edges;
    gain_ = problem.teleport_gain(seeds);
    teleported_ = gain_ / problem.options.epsilon;
    push_count_ = next_ = waiting_count_ = listed_count_ = round_edges_ = 0;
    returned_ = 0;
    outcome_ = seeds.size() <= pushes_.size() ? PushOutcome::kDone : PushOutcome::kFull;
    // The seeds are pushed whatever their thresholds, so that a hub gets an answer too.
    for (const Seed& seed : seeds) {
      if (outcome_ == PushOutcome::kDone && !seed.is_sink)
        pushes_[push_count_++] = {seed.vertex, teleported_ * seed.weight};
    }
  }

  /// The vertices whose adjacency lists are still to be pushed in this round, ascending. Sinks are
  /// among them.
  [[nodiscard]] std::span<const Push> frontier() const {
    return outcome_ == PushOutcome::kDone ? pushes_.first(push_count_).subspan(next_)
                                          : std::span<const Push>();
  }

  /// For a piece of the adjacency list of the frontier's first vertex.
  void push(const PushProblem& problem, const AdjacencyList& list, double out_weight) {
    if (outcome_ != PushOutcome::kDone) return;
    const double passed = (1 - problem.options.alpha) * pushes_[next_].mass;
    if (next_ + 4 < push_count_) problem.out_weights.prefetch(pushes_[next_ + 4].vertex);
    if (out_weight == 0) {
      returned_ += list.last ? passed : 0;
    } else if (list.weights.empty()) {
      add(list.targets,
          [amount = static_cast<Real>(passed / out_weight)](size_t) { return amount; });
    } else {
      add(list.targets, [passed, share = 1 / out_weight, weights = list.weights.data()](size_t i) {
        return static_cast<Real>(passed * (share * weights[i]));
      });
    }
    next_ += list.last ? 1 : 0;
    round_edges_ += list.targets.size();
    if (round_edges_ > heavy_edges_) outcome_ = PushOutcome::kHeavy;
  }

  /// Gives the seeds what sinks have returned in this round.
  void teleport() {
    const double arriving = gain_ * std::exchange(returned_, 0);
    teleported_ += arriving;
    for (const Seed& seed : arriving > 0 ? seeds_ : std::span<const Seed>()) {
      if (!seed.is_sink)
        add({&seed.vertex, 1}, [&](size_t) { return static_cast<Real>(arriving * seed.weight); });
    }
  }

  /// Writes the next vertices that lack their thresholds, as many as fit, and returns their number.
  [[nodiscard]] size_t list_unweighed(std::span<Vertex> vertices) const {
    return outcome_ == PushOutcome::kDone ? residuals_.list_unweighed(vertices) : 0;
  }
  /// With the out-weights of those.
  void weigh(std::span<const double> out_weights) {
    residuals_.weigh(out_weights, [&](Vertex vertex) {
      if (waiting_count_ <= pushes_.size()) waiting_[waiting_count_++] = vertex;
    });
  }

  /// Takes the residuals that are above their thresholds, as the next frontier.
  void pop(const PushProblem& problem) {
    if (push_count_ + waiting_count_ > pushes_.size()) merge_pushes();
    if (push_count_ + waiting_count_ > pushes_.size() && outcome_ == PushOutcome::kDone)
      outcome_ = PushOutcome::kFull;
    if (outcome_ != PushOutcome::kDone) return;
    const auto waiting = waiting_.first(std::exchange(waiting_count_, 0));
    sort_vertices(waiting);
    next_ = push_count_;
    round_edges_ = 0;
    for (const Vertex vertex : waiting) {
      problem.out_weights.prefetch(vertex);
      pushes_[push_count_++] = {vertex, residuals_.take(vertex)};
    }
  }

  PushOutcome finish(const PushProblem& problem, std::vector<Score>& scores, double& missing) {
    if (outcome_ != PushOutcome::kDone) return outcome_;
    merge_pushes();
    const size_t first = scores.size();
    double total = 0;
    // These hold vertices until the end.
    const auto report = [&](Vertex vertex, double mass) {
      total += mass;
      if (mass > 0) scores.push_back({vertex, problem.score_of(mass)});
    };
    const auto pushed = pushes_.first(push_count_);
    for (const Seed& seed : seeds_) {
      if (!seed.is_sink) continue;
      const auto push = std::partition_point(pushed.begin(), pushed.end(), [&](const Push& some) {
        return some.vertex < seed.vertex;
      });
      if (push != pushed.end() && push->vertex == seed.vertex) {
        push->mass += teleported_ * seed.weight;
      } else {
        report(seed.vertex, teleported_ * seed.weight);
      }
    }
    for (const Push& push : pushed) report(push.vertex, push.mass + residuals_.take(push.vertex));
    for (size_t i = 0; i < listed_count_; ++i) {
      if (i + kAhead < listed_count_) residuals_.adder().prefetch(listed_[i + kAhead]);
      report(listed_[i], residuals_.take(listed_[i]));
    }
    missing = problem.missing_beside(total);
    order(problem, scores, first);
    return outcome_;
  }

 private:
  static constexpr size_t kAhead = 32;

  /// The inner loop. `amount(i)` goes to `targets[i]`; there are no more than a block of them.
  template <class Amount>
  void add(std::span<const Vertex> targets, const Amount& amount) {
    if (listed_count_ + kBlockSize > listed_.size()) drop_listed_twice();
    if (!residuals_.make_room(targets.size()) || waiting_count_ > pushes_.size() ||
        listed_count_ + kBlockSize > listed_.size()) {
      outcome_ = PushOutcome::kFull;
      return;
    }

    const auto adder = residuals_.adder();
    Vertex* waiting = &waiting_[waiting_count_];
    Vertex* listed = &listed_[listed_count_];
    for (const Vertex target : targets.first(std::min(kAhead, targets.size())))
      adder.prefetch(target);
    for (size_t i = 0; i < targets.size(); ++i) {
      if (i + kAhead < targets.size()) adder.prefetch(targets[i + kAhead]);
      const Vertex target = targets[i];
      const auto [before, after, threshold] = adder.add(target, amount(i));
      *waiting = *listed = target;
      waiting += int{before <= threshold} & int{after > threshold};
      listed += int{before <= kListedResidual} & int{after > kListedResidual};
    }
    waiting_count_ = static_cast<size_t>(waiting - waiting_.data());
    listed_count_ = static_cast<size_t>(listed - listed_.data());
  }

  /// A vertex is listed again after each push of it.
  void drop_listed_twice() {
    sort_vertices(listed_.first(listed_count_));
    listed_count_ = static_cast<size_t>(
        std::unique(listed_.data(), listed_.data() + listed_count_) - listed_.data());
    if (listed_count_ > pushes_.size() * (kListedPerPush - 1)) outcome_ = PushOutcome::kFull;
  }

  /// Leaves one push for each vertex, with the sum of its masses.
  void merge_pushes() {
    sort_by_vertex(pushes_.first(push_count_));
    size_t kept = 0;
    for (const Push push : pushes_.first(push_count_)) {
      if (kept > 0 && pushes_[kept - 1].vertex == push.vertex) {
        pushes_[kept - 1].mass += push.mass;
      } else {
        pushes_[kept++] = push;
      }
    }
    next_ = push_count_ = kept;
  }

  /// Turns the vertices of the scores from `first` on into id indexes, and sorts and cuts them.
  static void order(const PushProblem& problem, std::vector<Score>& scores, size_t first) {
    const auto mine = [&] { return std::span(scores).subspan(first); };
    const std::optional<uint64_t> top = problem.options.top;
    if (top && *top > 0 && *top < mine().size()) {
      // Looking up an id index is a cache miss, so first drop what is below the cut under any
      // tie-break.
      Score* cut = &mine()[*top - 1];
      std::nth_element(mine().data(), cut, scores.data() + scores.size(),
                       [](const Score& a, const Score& b) { return a.value > b.value; });
      const Score* end =
          std::remove_if(cut + 1, scores.data() + scores.size(),
                         [&](const Score& score) { return score.value < cut->value; });
      scores.resize(static_cast<size_t>(end - scores.data()));
    }
    std::vector<Vertex> id_indexes(mine().size());
    std::ranges::transform(mine(), id_indexes.begin(), &Score::id_index);
    problem.id_indexes.translate(id_indexes);
    for (size_t i = 0; i < id_indexes.size(); ++i) mine()[i].id_index = id_indexes[i];
    if (top) {
      keep_best(scores, first, *top);
      return std::sort(mine().begin(), mine().end(), is_better);
    }
    std::vector<Push> by_id;
    by_id.reserve(mine().size());
    for (const Score& score : mine()) by_id.emplace_back(score.id_index, score.value);
    sort_by_vertex(by_id);
    std::transform(by_id.begin(), by_id.end(), mine().begin(), [](const Push& entry) {
      return Score{entry.vertex, entry.mass};
    });
  }

  Residuals<Real> residuals_;
  Buffer<Push> pushes_;
  Buffer<Vertex> waiting_;  // Above their thresholds.
  Buffer<Vertex> listed_;   // Above `kListedResidual` at some time.
  size_t push_count_ = 0;
  size_t next_ = 0;
  size_t waiting_count_ = 0;
  size_t listed_count_ = 0;
  std::span<const Seed> seeds_;
  double gain_ = 1;
  double teleported_ = 0;
  double returned_ = 0;  // By sinks, in this round.
  uint64_t round_edges_ = 0;
  uint64_t heavy_edges_ = 0;
  PushOutcome outcome_ = PushOutcome::kDone;
};

template <class Real, template <class> class Residuals>
class LaneGroup final : public PushGroup {
 public:
  LaneGroup(Engine& engine, const OutWeights& thresholds, LaneShape lane_shape, size_t count)
      : PushGroup(lane_shape, count),
        arcs_(engine.graph().arcs()),
        requests_(engine.workspace().memory, count * shape.list_size),
        vertices_(engine.workspace().memory, requests_.size()),
        room_for_scores_(engine.workspace().memory, requests_.size()),
        unweighed_(engine.workspace().memory, count * shape.weighed_at_once()),
        weights_(engine.workspace().memory, unweighed_.size()) {
    lanes_.reserve(count);
    while (lanes_.size() < count)
      lanes_.emplace_back(engine.workspace().memory, shape, thresholds,
                          lanes_.empty() ? nullptr : lanes_.data());
  }

  void run(const PushProblem& problem, std::span<const std::span<const Seed>> queries,
           ListReader& reader) override {
    const auto running = std::span(lanes_).first(queries.size());
    for (size_t i = 0; i < running.size(); ++i)
      running[i].start(problem, queries[i], std::max(arcs_ / 2, problem.options.least_scan_edges));
    // While one cohort waits for adjacency lists from other parts, the other pushes.
    const size_t half = reader.reaches_others() ? running.size() / 2 : 0;
    std::array cohorts{Cohort{0, half}, Cohort{half, running.size()}};
    for (Cohort& cohort : cohorts) request_lists(cohort, reader);
    while (!cohorts[0].requests.empty() || !cohorts[1].requests.empty()) {
      for (Cohort& cohort : cohorts) {
        if (cohort.requests.empty()) continue;
        push_lists(problem, cohort, reader);
        const auto own = running.first(cohort.end_lane).subspan(cohort.first_lane);
        for (auto& lane : own) lane.teleport();
        weigh(problem, own);
        for (auto& lane : own) lane.pop(problem);
        request_lists(cohort, reader);
      }
    }
  }

  PushOutcome finish(const PushProblem& problem, size_t lane, std::vector<Score>& scores,
                     double& missing) override {
    return lanes_[lane].finish(problem, scores, missing);
  }

 private:
  /// Lanes whose rounds go in step.
  struct Cohort {
    size_t first_lane;
    size_t end_lane;
    std::span<uint64_t> requests = {};  ///< Each a vertex and a lane, ascending.
    std::span<Vertex> vertices = {};
  };

  void request_lists(Cohort& cohort, ListReader& reader) {
    uint64_t* const requests = &requests_[cohort.first_lane * shape.list_size];
    size_t count = 0;
    for (size_t i = cohort.first_lane; i < cohort.end_lane; ++i) {
      for (const Push& push : lanes_[i].frontier())
        requests[count++] = uint64_t{push.vertex} << 32 | i;
    }
    cohort.requests = {requests, count};
    sort_records(cohort.requests, {});
    Vertex* const vertices = &vertices_[cohort.first_lane * shape.list_size];
    count = 0;
    for (const uint64_t request : cohort.requests) {
      if (count == 0 || vertices[count - 1] != request >> 32)
        vertices[count++] = static_cast<Vertex>(request >> 32);
    }
    cohort.vertices = {vertices, count};
    reader.expect(cohort.vertices);
  }

  void push_lists(const PushProblem& problem, const Cohort& cohort, ListReader& reader) {
    std::span<const uint64_t> requests = cohort.requests;
    OutWeights::Cursor out_weights(problem.out_weights, cohort.vertices);
    reader.read(cohort.vertices, [&](const AdjacencyList& list) {
      const double out_weight = out_weights[list.source];
      size_t i = 0;
      for (; i < requests.size() && requests[i] >> 32 == list.source; ++i)
        lanes_[static_cast<uint32_t>(requests[i])].push(problem, list, out_weight);
      if (list.last) requests = requests.subspan(i);
    });
  }

  /// Looks up the thresholds of the vertices that the round has reached for the first time.
  void weigh(const PushProblem& problem, std::span<Lane<Real, Residuals>> some) {
    while (!some.empty() && !shape.dense) {
      std::vector<size_t> ends{0};
      for (size_t i = 0; i < some.size() && ends.back() < unweighed_.size(); ++i)
        ends.push_back(ends.back() +
                       some[i].list_unweighed(unweighed_.span().subspan(ends.back())));
      problem.thresholds.gather(unweighed_.first(ends.back()), weights_.first(ends.back()));
      for (size_t i = 1; i < ends.size(); ++i)
        some[i - 1].weigh(weights_.first(ends[i]).subspan(ends[i - 1]));
      // The lane that filled the batch may have more.
      some = some.subspan(ends.size() - (ends.back() < unweighed_.size() ? 1 : 2));
    }
  }

  uint64_t arcs_;
  std::vector<Lane<Real, Residuals>> lanes_;
  Buffer<uint64_t> requests_;
  Buffer<Vertex> vertices_;
  Buffer<Score> room_for_scores_;  // Untouched: it stands in the budget for what `finish` appends.
  Buffer<Vertex> unweighed_;
  Buffer<double> weights_;
};

template <class Real>
std::unique_ptr<PushGroup> make_group(Engine& engine, const OutWeights& thresholds, LaneShape shape,
                                      size_t lanes) {
  if (shape.dense)
    return std::make_unique<LaneGroup<Real, DenseResiduals>>(engine, thresholds, shape, lanes);
  return std::make_unique<LaneGroup<Real, HashedResiduals>>(engine, thresholds, shape, lanes);
}

}  // namespace

LaneShape LaneShape::usual(const PushProblem& problem, uint64_t vertices) {
  const PprOptions& options = problem.options;
  // Without weights, a query pushes along at most this many edges beside those of its seeds.
  const double edges = std::min(1 / (options.alpha * options.epsilon), 1e12);
  const uint64_t slots =
      std::min(static_cast<uint64_t>(edges) + 4 * kBlockSize, options.first_slots);
  const LaneShape hashed{options.epsilon < kFinestFloatEpsilon, false, slots, slots / 64,
                         problem.thresholds.is_remote()};
  return hashed.grown(1, vertices);
}

LaneShape LaneShape::grown(uint64_t factor, uint64_t vertices) const {
  // A dense slot is several times quicker, so it may take more memory.
  const bool all = 2 * factor * slots >= vertices;
  const uint64_t list =
      std::max(factor * list_size, all ? std::min<uint64_t>(factor * slots, 1 << 14) : 4);
  const uint64_t hashed = std::min(factor * slots, 2 * (vertices + kBlockSize));
  const bool is_dense = all && !stays_hashed;
  return {precise, is_dense, is_dense ? vertices : hashed, std::min(list, 2 * vertices),
          stays_hashed};
}

LaneShape LaneShape::within(uint64_t memory) const {
  LaneShape shape = *this;
  while (shape.cost() > memory && shape.slots > kBlockSize) {
    if (shape.list_size > shape.slots / 32) {
      shape.list_size /= 2;
    } else {
      shape.dense = false;
      shape.slots /= 2;
    }
  }
  return shape;
}

uint64_t LaneShape::cost() const {
  const size_t slot =
      dense ? (precise ? DenseResiduals<double>::kSlotBytes : DenseResiduals<float>::kSlotBytes)
            : (precise ? HashedResiduals<double>::kSlotBytes : HashedResiduals<float>::kSlotBytes);
  const size_t entry =
      sizeof(Push) + sizeof(Score) + sizeof(uint64_t) + (2 + kListedPerPush) * sizeof(Vertex);
  return slots * slot + list_size * entry + 2 * kBlockSize * sizeof(Vertex) +
         weighed_at_once() * (sizeof(Vertex) + sizeof(double)) + 11 * kPageSize;
}

std::unique_ptr<PushGroup> PushGroup::make(Engine& engine, const OutWeights& thresholds,
                                           LaneShape shape, size_t lanes) {
  return shape.precise ? make_group<double>(engine, thresholds, shape, lanes)
                       : make_group<float>(engine, thresholds, shape, lanes);
}

}  // namespace windrow
