// Runs every registered program in every mode of the engine. checks.cpp has what each must give.
#include <cerrno>

#include "conformance/trial.h"
#include "support/faulty_files.h"
#include "support/ranks.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/verify.h"
#include "windrow/storage/update/update.h"

namespace windrow::test {
namespace {

using RunInMode = std::function<CollectedResult(const BuiltinProgram&, const Settings&)>;

/// Most graphs are small, and a few fill many blocks.
size_t edges_for(uint64_t seed) { return seed % 6 == 0 ? 6000 : 1000; }

void check_all_programs(RandomCase& sample, const RunInMode& run, bool on_ranks = false) {
  const PlainGraph graph = sample.plain();
  const auto run_plainly = [&](const std::string& name, const Settings& settings) {
    Workspace workspace(64 * kMiB, 1);
    Engine engine(workspace, *sample.store);
    return run_builtin(engine, name, settings);
  };
  for (const BuiltinProgram& program : builtin_programs()) {
    CAPTURE(program.name);
    REQUIRE(conformance_checks().contains(program.name));
    if (on_ranks && program.on_ranks == OnRanks::kRefused) {
      CHECK(error_of<UsageError>([&] { run(program, {}); }) ==
            Having{program.name + " runs on one machine only"});
      continue;
    }
    conformance_checks().at(program.name)(
        {sample, graph, std::bind_front(run, program), run_plainly, on_ranks});
  }
}

/// Each run gets a new engine with these options. Returns whether any paged its state.
bool check_with_options(RandomCase& sample, const EngineOptions& options) {
  bool paged = false;
  Workspace workspace(32 * kMiB, 1 + sample.random.below(4));
  check_all_programs(sample, [&](const BuiltinProgram& program, const Settings& settings) {
    Engine engine(workspace, *sample.store, options);
    CollectedResult result = run_builtin(engine, program.name, settings);
    paged = paged || engine.reader().log().paged;
    return result;
  });
  return paged;
}

/// Shards the first edges and some that are not in the graph, and leaves the rest to an update.
Store updated_store(RandomCase& sample) {
  const PlainGraph graph = sample.plain();
  int64_t stranger = 1000;
  while (std::ranges::binary_search(graph.ids, stranger)) ++stranger;
  const auto middle =
      sample.edges.begin() + static_cast<ptrdiff_t>(sample.random.below(sample.edges.size()));
  EdgeList first(sample.edges.begin(), middle);
  for (size_t i = 0; i < 5; ++i)
    first.push_back({stranger, graph.ids[sample.random.below(graph.ids.size())]});

  const bool weighted = sample.options.reading.weighted;
  ShardOptions options = sample.options;
  options.inputs = {sample.scratch.file("first", as_text(first, weighted))};
  Workspace workspace(32 * kMiB, 2);
  shard(workspace, options, sample.scratch / "updated");
  const std::string changes =
      as_text({middle, sample.edges.end()}, weighted) + fmt::format("- {}\n", stranger);
  UpdateOptions batch{.inputs = {sample.scratch.file("changes", changes)}, .compacts = false};
  batch.reading.unweighted = !weighted;
  update(workspace, sample.scratch / "updated", batch);
  return open_store(workspace, sample.scratch / "updated");
}

}  // namespace

TEST_CASE("every program conforms when the graph is cached") {
  const uint64_t seed = GENERATE(seeds(600, 618));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  CHECK_FALSE(check_with_options(sample, {}));
}

TEST_CASE("every program conforms when each pass reads from disk") {
  const uint64_t seed = GENERATE(seeds(630, 642));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  check_with_options(sample, {.io = {static_cast<IoMode>(seed % 3), 0, seed % 2 == 0}});
}

TEST_CASE("every program conforms when its state is paged") {
  const uint64_t seed = GENERATE(seeds(660, 678));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  CHECK(check_with_options(sample, {.largest_state = 2 * sample.store->manifest().vertices}));
}

TEST_CASE("every program conforms when changes are pending") {
  const uint64_t seed = GENERATE(seeds(690, 702));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  sample.start(sample.random, updated_store(sample), sample.edges.size());
  REQUIRE(sample.store->manifest().pending);
  check_with_options(sample, sample.engine->reader().options());
}

TEST_CASE("every program conforms when the undirected and reversed graphs are prepared") {
  const uint64_t seed = GENERATE(seeds(705, 717));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  if (seed % 3 == 1) sample.start(sample.random, updated_store(sample), sample.edges.size());
  Workspace workspace(32 * kMiB, 2);
  for (const PreparedKind kind : {PreparedKind::kUndirected, PreparedKind::kReversed}) {
    const bool kept = prepare(workspace, sample.store->path(), kind).has_value();
    CHECK((kept || !sample.store->manifest().directed));
    CHECK(kept == open_prepared(*workspace.files, *sample.store, kind).has_value());
    if (kept) verify(workspace, *open_prepared(*workspace.files, *sample.store, kind));
  }
  check_with_options(sample, sample.engine->reader().options());
}

// A widened part is also what release 0.1 wrote, so every program must run on one.
TEST_CASE("every program conforms on several ranks") {
  const uint64_t seed = GENERATE(seeds(720, 732));
  CAPTURE(seed);
  PartedCase sample(seed, edges_for(seed) / 2);
  check_all_programs(
      sample,
      [&](const BuiltinProgram& program, const Settings& settings) {
        CollectedResult result;
        sample.run(
            [&](Engine& engine) {
              CollectedResult own = run_builtin(engine, program.name, settings);
              if (engine.placement().is_first_rank()) result = std::move(own);
            },
            seed % 4 == 0 ? OnRanks::kWidened : program.on_ranks);
        return result;
      },
      true);
}

TEST_CASE("every program conforms when it dies and resumes") {
  const uint64_t seed = GENERATE(seeds(750, 762));
  CAPTURE(seed);
  RandomCase sample(seed, edges_for(seed));
  size_t deaths = 0;
  check_all_programs(sample, [&](const BuiltinProgram& program, const Settings& settings) {
    const Scratch scratch;
    FaultyFiles files;
    Workspace workspace(32 * kMiB, 2);
    workspace.files = &files;
    // An early attempt saves one checkpoint, and dies before its second is in place.
    constexpr int kFaultyAttempts = 2;
    for (int attempt = 0;; ++attempt, ++deaths) {
      int renames = 0;
      files.fault = [&](std::string_view call, size_t) {
        return call == "rename" && ++renames == 2 ? EIO : 0;
      };
      const double interval = attempt < kFaultyAttempts ? 0 : HUGE_VAL;
      Engine engine(workspace, *sample.store,
                    {.checkpoint = {scratch / "saved", true, interval},
                     .largest_state = seed % 2 == 0 ? 0 : UINT64_MAX});
      std::optional<CollectedResult> result;
      const std::string error =
          error_of<IoError>([&] { result = run_builtin(engine, program.name, settings); });
      const RunLog& log = engine.reader().log();
      CHECK(program.checkpoints != (log.resumable ? "no" : "yes"));
      if (result) return std::move(*result);
      REQUIRE(error == Having{"Input/output error"});
      REQUIRE(log.iterations == static_cast<uint64_t>(attempt) + 2);
    }
  });
  CHECK(deaths > 0);
}

}  // namespace windrow::test
