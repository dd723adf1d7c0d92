#include "windrow/programs/ppr/ppr.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/ppr/push_group.h"

namespace windrow {
namespace {

constexpr size_t kMostLanes = 256;
/// Lanes share the trips to other parts, and crowd each other out of the processor's cache.
constexpr size_t kLanesAcrossParts = 8;

bool often_leaves_part(const Manifest& part) {
  constexpr uint64_t kCoreForEachHaloVertex = 64;
  return part.membership->halo > part.membership->core / kCoreForEachHaloVertex;
}

/// Arrays are much quicker than a directory. A part that has most vertices in its core and border
/// anyway loses little memory by them.
OutWeights out_weights_for_ppr(Engine& engine) {
  constexpr double kMostVertices = 2.0 / 3;
  require_tables(engine, "ppr", Ppr::memory());
  OutWeights weights(engine, "ppr");
  const VertexDirectory* const directory = engine.placement().directory();
  if (directory != nullptr &&
      static_cast<double>(directory->part().manifest().vertices) >
          kMostVertices * engine.vertex_count() &&
      engine.memory().fits({4 * sizeof(double)}))
    return weights.fetch_all(engine);
  return weights;
}

/// What the adjacency list cache leaves free, for the scores of more queries than there are lanes.
uint64_t score_memory(const Engine& engine) {
  return engine.workspace().memory.standing_share({Priority::kMinor, 16 * kMiB});
}

void mark_sinks(const PushProblem& problem, std::span<Seed> seeds) {
  std::vector<Vertex> vertices;
  for (const Seed& seed : seeds) vertices.push_back(seed.vertex);
  OutWeights::Cursor out_weights(problem.out_weights, vertices);
  for (Seed& seed : seeds) seed.is_sink = out_weights[seed.vertex] == 0;
}

/// Consecutive queries that a worker answers before it is its turn to report them.
struct QueryBatch {
  void answer(const PushProblem& problem, PushGroup& group, ListReader& reader) {
    std::vector<Seed> seeds;
    for (const Vertex source : sources) seeds.push_back({source, 1});
    mark_sinks(problem, seeds);
    scores.clear();
    ends.clear();
    missing.clear();
    outcome = PushOutcome::kDone;
    while (ends.size() < seeds.size()) {
      std::vector<std::span<const Seed>> queries;
      for (size_t i = ends.size(); i < seeds.size() && queries.size() < group.lanes; ++i)
        queries.emplace_back(&seeds[i], 1);
      group.run(problem, queries, reader);
      for (size_t lane = 0; lane < queries.size(); ++lane) {
        outcome = group.finish(problem, lane, scores, missing.emplace_back());
        if (outcome != PushOutcome::kDone) return;
        ends.push_back(scores.size());
      }
    }
  }

  std::vector<Vertex> sources;
  std::vector<Score> scores;
  std::vector<size_t> ends;  ///< Of the scores of each query that is done.
  std::vector<double> missing;
  PushOutcome outcome = PushOutcome::kDone;  ///< Of the query after those.
};

}  // namespace

void PprOptions::check() const {
  if (!(alpha > 0 && alpha <= 1))
    throw UsageError(option("alpha") + " must be above 0 and at most 1");
  if (!(epsilon >= 1e-30 && epsilon <= 1))
    throw UsageError(option("epsilon") + " must be from 1e-30 to 1");
}

ProgramOptions push_options(PprOptions& options) {
  ProgramOption epsilon("epsilon",
                        "The most residual for each out-edge; if given, for each unit of weight",
                        options.epsilon);
  options.per_edge = true;
  epsilon.set = [&options, set = epsilon.set](const std::string& given) {
    options.per_edge = false;
    set(given);
  };
  return {{"alpha", "The chance of teleporting back", options.alpha}, epsilon};
}

struct Ppr::Report {
  const ScoreVisitor& scores;
  const MissingVisitor& missing;

  void begin(double mass) const {
    if (missing) missing(mass);
  }
};

Ppr::Ppr(Engine& engine)
    : engine_(engine),
      out_weights_(out_weights_for_ppr(engine)),
      id_indexes_(VertexTable::id_indexes(engine)) {}

PushProblem Ppr::problem_for(const PprOptions& options) {
  options.check();
  if (options.per_edge && out_weights_.weighted() && !out_degrees_) {
    groups_.clear();  // They may have taken its memory.
    out_degrees_ = out_weights_.as_degrees(engine_);
  }
  return {options, out_weights_, options.per_edge && out_degrees_ ? *out_degrees_ : out_weights_,
          id_indexes_};
}

Ppr::~Ppr() = default;

void Ppr::plan(const PushProblem& problem, uint64_t queries) {
  const size_t workers = std::min<uint64_t>(engine_.workers(), queries);

  const LaneShape usual = LaneShape::usual(problem, engine_.vertex_count());
  const auto lanes_for = [&](size_t most) {
    // With all adjacency lists in memory there are no reads to share, and one lane stays in the
    // processor's cache.
    AdjacencyLists& lists = engine_.lists(true);
    if (lists.fits_cache())
      most = lists.reader().reaches_others() && often_leaves_part(engine_.graph())
                 ? std::min(most, kLanesAcrossParts)
                 : 1;
    return std::clamp<uint64_t>(divide_up(queries, workers), 1, std::max<size_t>(most, 1));
  };
  const std::tuple purpose(problem.options.alpha, problem.options.epsilon,
                           problem.options.per_edge);
  if (groups_.size() >= workers && planned_for_ == purpose &&
      planned_lanes_ * 8 >= lanes_for(kMostLanes))
    return;

  groups_.clear();
  engine_.lists(true);
  // One lane for each worker is essential. More lanes only compete with the cache.
  const LaneShape shape =
      usual.within(engine_.memory().grant({Priority::kSole, workers * usual.cost()}) / workers);
  const uint64_t memory = engine_.workspace().memory.grant({Priority::kMajor});
  const size_t lanes = lanes_for(std::min<uint64_t>(memory / workers / shape.cost(), kMostLanes));
  std::vector<std::unique_ptr<PushGroup>> groups(workers);
  run_workers(workers, [&](size_t worker) {
    groups[worker] = PushGroup::make(engine_, problem.thresholds, shape, lanes);
  });
  groups_ = std::move(groups);
  planned_for_ = purpose;
  planned_lanes_ = lanes_for(kMostLanes);
}

uint64_t Ppr::run_in_groups(const PushProblem& problem, const Sources& sources, uint64_t first,
                            const Report& report) {
  AdjacencyLists& lists = engine_.lists(true);
  const PushGroup& group = *groups_[0];
  const uint64_t memory = score_memory(engine_) / groups_.size();
  const uint64_t most_scores =
      std::min(problem.options.top.value_or(UINT64_MAX), group.shape.list_size) + 1;
  const uint64_t largest = std::clamp<uint64_t>(memory / sizeof(Score) / most_scores, group.lanes,
                                                std::max<size_t>(group.lanes, 32));

  std::vector<QueryBatch> batches(groups_.size());
  uint64_t taken = first;
  uint64_t done = first;
  std::atomic<bool> stopped = false;
  const Pipeline pipeline{
      [&](size_t worker) {
        // After a query has outgrown its lane, groups start small, as the next
        // may waste all lanes too.
        const uint64_t careful = first > 0 && group.lanes > 1 ? taken - first + 1 : largest;
        const uint64_t even =
            divide_up(sources.size - taken, (group.lanes > 1 ? 1 : 2) * batches.size());
        const uint64_t size = std::min({largest, careful, even});
        batches[worker].sources = sources.slice(taken, stopped ? 0 : size);
        taken += batches[worker].sources.size();
        return !batches[worker].sources.empty();
      },
      [&](size_t worker) {
        batches[worker].answer(problem, *groups_[worker], lists.reader(worker));
      },
      [&](size_t worker) {
        if (stopped) return;
        const QueryBatch& batch = batches[worker];
        size_t begin = 0;
        for (size_t i = 0; i < batch.ends.size(); begin = batch.ends[i++]) {
          report.begin(batch.missing[i]);
          report.scores(done++, std::span(batch.scores).first(batch.ends[i]).subspan(begin));
        }
        stopped = batch.outcome != PushOutcome::kDone;
        needs_scans_ = batch.outcome == PushOutcome::kHeavy;
      }};
  pipeline.run(batches.size());
  return done;
}

void Ppr::run_alone(const PushProblem& problem, LaneShape shape, std::span<const Seed> seeds,
                    uint64_t query, const Report& report) {
  while (!needs_scans_) {
    AdjacencyLists& lists = engine_.lists(true);
    const uint64_t memory = shape.cost();
    engine_.memory().make_room(memory);
    if (memory > engine_.workspace().memory.available()) break;
    const auto group = PushGroup::make(engine_, problem.thresholds, shape, 1);
    group->run(problem, {&seeds, 1}, lists.reader());
    std::vector<Score> scores;
    double missing = 0;
    const PushOutcome outcome = group->finish(problem, 0, scores, missing);
    if (outcome == PushOutcome::kDone) {
      report.begin(missing);
      return report.scores(query, scores);
    }
    const LaneShape larger = shape.grown(4, engine_.vertex_count());
    needs_scans_ = outcome == PushOutcome::kHeavy || std::exchange(shape, larger) == larger;
  }
  needs_scans_ = false;
  groups_.clear();
  push_by_scans(
      engine_, problem, seeds, [&](double mass) { report.begin(mass); },
      [&](std::span<const Score> scores) { report.scores(query, scores); });
}

void Ppr::run(const PprOptions& options, const Sources& sources, const ScoreVisitor& visit,
              const MissingVisitor& missing) {
  const PushProblem problem = problem_for(options);
  const Report report{visit, missing};
  for (uint64_t query = 0; query < sources.size; ++query) {
    plan(problem, sources.size - query);
    if (static_cast<double>(sources.size - query) / options.epsilon >
        static_cast<double>(engine_.graph().arcs()) * 4)
      engine_.lists(true).preload_short_lists(score_memory(engine_));
    query = run_in_groups(problem, sources, query, report);
    if (query == sources.size) break;
    Seed seed{sources.slice(query, 1)[0], 1};
    mark_sinks(problem, {&seed, 1});
    run_alone(problem, groups_[0]->shape.grown(4, engine_.vertex_count()), {&seed, 1}, query,
              report);
  }
}

void Ppr::run(const PprOptions& options, std::vector<Seed> seeds, const ScoreVisitor& visit,
              const MissingVisitor& missing) {
  const PushProblem problem = problem_for(options);
  const Report report{visit, missing};
  double total = 0;
  for (const Seed& seed : seeds) total += seed.weight >= 0 ? seed.weight : NAN;
  if (!std::isnormal(total))
    throw InputError(
        "the seeds' weights must be finite, none may be negative, and one must be above 0; check "
        "the list of seeds");
  std::stable_sort(seeds.begin(), seeds.end(),
                   [](const Seed& a, const Seed& b) { return a.vertex < b.vertex; });
  size_t kept = 0;
  for (const Seed seed : seeds) {
    if (kept == 0 || seeds[kept - 1].vertex != seed.vertex) seeds[kept++] = {seed.vertex, 0};
    seeds[kept - 1].weight += seed.weight / total;
  }
  seeds.resize(kept);
  mark_sinks(problem, seeds);
  needs_scans_ = false;
  run_alone(problem, LaneShape::usual(problem, engine_.vertex_count()), seeds, 0, report);
}

}  // namespace windrow
