#include "windrow/programs/sampling/walks.h"
#include "windrow/programs/source_choice.h"

namespace windrow {
namespace {

constexpr VertexMemory kWalkMemory = OutWeights::memory(sizeof(Vertex));

void write_walks(ProgramRun& run, const SourceChoice& choice, const WalkOptions& options) {
  run.refuse_top("walk");
  Engine& engine = run.engine();
  const Sources sources = choice.load(run, "walking");
  require_tables(engine, "walk", kWalkMemory);
  const OutWeights out_weights(engine, "walk");
  const auto id_indexes = VertexTable::id_indexes(engine);
  const uint64_t walks = sources.size * options.walks;
  engine.workspace().progress->begin("walking", walks, Progress::Unit::kVertices);
  std::vector<uint64_t> row(options.length + 1);
  const auto each_walk = [&](const Sources& own, const AddQueryRow& add) {
    uint64_t done = 0;
    random_walks(engine, out_weights, id_indexes, own, options, [&](std::span<const Vertex> paths) {
      for (size_t i = 0; i < paths.size(); i += row.size()) {
        std::transform(&paths[i], &paths[i] + row.size(), row.begin(),
                       [](Vertex id_index) { return id_index == kNoVertex ? kNoCell : id_index; });
        add(own.number(done++), row.data());
      }
      engine.workspace().progress->advance(paths.size() / row.size());
    });
    run.summarize(counted(walks, "walk", "walks"));
  };
  run.columns.clear();
  while (run.columns.size() < row.size())
    run.columns.push_back({"step" + std::to_string(run.columns.size()), CellKind::kIdIndex});
  run.write_paths(sources, walks, each_walk);
}

}  // namespace

BuiltinProgram walk_program() {
  const auto sources = std::make_shared<SourceChoice>();
  const auto options = std::make_shared<WalkOptions>();
  return {
      .name = "walk",
      .family = Family::kQueries,
      .summary = "Random walks: uniform, weighted or node2vec",
      .description =
          "Walks from each source, or from all vertices. Each step follows an out-edge, chosen in "
          "proportion to any weights. A walk ends early at a vertex without out-edges.",
      .examples =
          "  windrow run walk graph --walks 10 --length 80 -o walks.npy\n"
          "  windrow run walk graph --sources roots.txt --p 1 --q 0.5 --seed 7 -o walks.tsv",
      .options = joined(sources->options(),
                        {ProgramOption("length", "Steps in a walk", options->length).positional(),
                         {"walks", "Walks from each source", options->walks},
                         {"p", "node2vec: above 1, walks turn back less", options->p},
                         {"q", "node2vec: above 1, walks stay near", options->q},
                         {"seed", "The same seed gives the same walks", options->seed}}),
      .result = ResultKind::kRows,
      .columns = {{"step0", CellKind::kIdIndex},
                  {"step1", CellKind::kIdIndex},
                  {"...", CellKind::kIdIndex}},
      .memory = kWalkMemory,
      .work = "A fetch for each step, shared by all walks of a batch",
      .on_ranks = OnRanks::kQueries,
      .check =
          [=] {
            sources->check();
            options->check();
          },
      .run = [=](ProgramRun& run) { write_walks(run, *sources, *options); },
      .python = {{"random_walks", "Walks"}}};
}

}  // namespace windrow
