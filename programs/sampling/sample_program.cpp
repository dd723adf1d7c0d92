#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/programs/source_choice.h"

namespace windrow {
namespace {

constexpr VertexMemory kSampleMemory{sizeof(Vertex) + sizeof(uint32_t)};

void write_samples(ProgramRun& run, const SourceChoice& choice, std::span<const uint64_t> counts,
                   uint64_t seed) {
  run.refuse_top("sample");
  Engine& engine = run.engine();
  const Sources sources = choice.load(run, "sampling");
  require_tables(engine, "sample", kSampleMemory);
  const auto id_indexes = VertexTable::id_indexes(engine);
  const auto degrees = VertexTable::degrees(engine);
  double edges = 1;
  for (const uint64_t count : counts)
    edges = std::min(edges * (static_cast<double>(count) + 1),
                     static_cast<double>(engine.graph().arcs()) + 1);
  const size_t workers = engine.workers();
  const uint64_t step = divide_up(roots_at_once(engine, 100 * edges), workers);
  const auto each_root = [&](const Sources& own, const AddQueryRow& add) {
    struct Batch {
      std::vector<Vertex> roots;
      std::vector<uint64_t> numbers;
      std::vector<SampledEdge> edges;  // Between id indexes.
    };
    std::vector<Batch> batches;
    AdjacencyLists& lists = engine.lists(true);
    if (own.size > engine.graph().arcs() / kBlockSize) lists.preload();
    const auto sample = [&](size_t worker, uint64_t first, Batch& batch) {
      auto& [roots, numbers, found] = batch;
      roots = own.slice(first, step);
      while (numbers.size() < roots.size()) numbers.push_back(own.number(first + numbers.size()));
      found = sample_hops(engine, worker, degrees, roots, numbers, counts, seed);
      std::vector<Vertex> ends;
      for (const SampledEdge& edge : found) ends.insert(ends.end(), {edge.source, edge.target});
      id_indexes.translate(ends);
      for (size_t i = 0; i < found.size(); ++i)
        found[i] = {found[i].root, found[i].hop, ends[2 * i], ends[2 * i + 1]};
      id_indexes.translate(roots);
    };
    for (uint64_t first = 0; first < own.size; first += workers * step) {
      batches.assign(std::min(workers, divide_up(own.size - first, step)), {});
      parallel_for(workers, batches.size(), [&](size_t worker, uint64_t i) {
        sample(worker, first + i * step, batches[i]);
      });
      for (const Batch& batch : batches) {
        for (const SampledEdge& edge : batch.edges)
          add(batch.numbers[edge.root],
              std::array<uint64_t, 4>{batch.roots[edge.root], edge.hop, edge.source, edge.target}
                  .data());
        engine.workspace().progress->advance(batch.roots.size());
      }
    }
  };
  run.write_answers(sources, each_root);
}

}  // namespace

BuiltinProgram sample_program() {
  const auto sources = std::make_shared<SourceChoice>();
  const auto counts = std::make_shared<std::vector<uint64_t>>();
  const auto seed = std::make_shared<uint64_t>(1);
  return {
      .name = "sample",
      .family = Family::kQueries,
      .summary = "Fan-out samples of the neighbours of each root",
      .description =
          "A sample of the edges around each source, or around all vertices. Each hop draws "
          "out-edges without replacement from every vertex that the hop before reached for the "
          "first time.",
      .examples = "  windrow run sample graph --sources roots.txt --fanouts 10,5 -o samples.tsv",
      .options =
          joined(sources->options(),
                 {ProgramOption("fanouts", "Edges to draw from each vertex, hop by hop", *counts)
                      .required(),
                  {"seed", "The same seed gives the same samples", *seed}}),
      .result = ResultKind::kRows,
      .columns = {{"root", CellKind::kIdIndex},
                  {"hop", CellKind::kCount},
                  {"source", CellKind::kIdIndex},
                  {"target", CellKind::kIdIndex}},
      .memory = kSampleMemory,
      .work = "A fetch for each hop, shared by all roots of a batch",
      .on_ranks = OnRanks::kQueries,
      .check = [=] { sources->check(); },
      .run = [=](ProgramRun& run) { write_samples(run, *sources, *counts, *seed); }};
}

}  // namespace windrow
