#include "windrow/programs/embedding/line.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/embedding/training.h"
#include "windrow/programs/registry.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

VertexMemory line_memory(const LineOptions& options) {
  const size_t floats = options.dimensions + line_training::second_order_size(options);
  return OutWeights::memory(floats * sizeof(float) + 2 * AliasTable::kBytesPerVertex);
}

void write_embeddings(ProgramRun& run, const LineOptions& options) {
  run.refuse_top("line");
  Engine& engine = run.engine();
  const size_t width = options.dimensions;
  if (engine.placement().is_spread()) {
    return run.write_vectors(
        {width}, [&](const ProgramRun::AddVectors& add) { line_on_parts(engine, options, add); });
  }
  const Buffer<float> vectors = line(engine, options);
  engine.memory().release();
  run.summarize("trained " + counted(width, "dimension", "dimensions"));
  ColumnReader<uint64_t> vertices(engine.workspace(), engine.reader().store(),
                                  StoreFile::kVertices);
  run.write_vectors({width}, [&](const ProgramRun::AddVectors& add) {
    for (Vertex id_index = 0; id_index < engine.vertex_count(); ++id_index)
      add(std::as_bytes(vectors.span().subspan(vertices.next() * width, width)));
  });
}

}  // namespace

void LineOptions::check() const {
  if (dimensions < (proximity == Proximity::kBoth ? 2 : 1) || dimensions > 4096)
    throw UsageError(option("dimensions") +
                     " must be at most 4,096, and at least 1 for each order");
  if (negatives < 1 || negatives > 1000)
    throw UsageError(option("negatives") + " must be from 1 to 1,000");
  if (!(learning_rate > 0 && learning_rate <= 1))
    throw UsageError(option("learning-rate") + " must be above 0 and at most 1");
  if (samples > uint64_t{1} << 62) throw UsageError(option("samples") + " must be at most 2^62");
}

Buffer<float> line(Engine& engine, const LineOptions& options) {
  using namespace line_training;
  options.check();
  require_one_machine(engine, "`line`, unlike `line_on_parts`,");
  const size_t width = options.dimensions;
  const size_t second = second_order_size(options);
  engine.memory().require("line", line_memory(options), engine.workers() * kDrawingCost);
  const OutWeights out_weights(engine, "line");
  auto vectors = engine.memory().allocate<float>(engine.vertex_count() * width);
  const auto contexts = engine.memory().allocate<float>(engine.vertex_count() * second);
  const std::vector<Order> orders =
      orders_of(options, vectors.data(), width, contexts.data(), second);
  engine.for_each_vertex([&](Vertex vertex) {
    Random random(~options.seed, vertex);
    for (float& value : vectors.span().subspan(vertex * width, width))
      value = static_cast<float>((random.real() - 0.5) / static_cast<double>(width));
  });

  const AliasTable sources(engine, [&](Vertex vertex) { return out_weights[vertex]; });
  const AliasTable noise(engine, [&](Vertex vertex) { return noise_weight(out_weights[vertex]); });
  const auto train = [&](size_t, const EdgeBatch& batch, Random& random) {
    std::vector<Vertex> others(1 + options.negatives);
    std::vector<float> change(width);
    for (size_t i = 0; i < batch.sources.size(); ++i) {
      check_interrupt();
      if (batch.targets[i] == kNoVertex) continue;
      others[0] = batch.targets[i];
      for (Vertex& other : std::span(others).subspan(1)) other = noise.draw(random);
      for (const Order& order : orders) {
        for (const Vertex other : others) prefetch(order.contexts, other * order.context_stride);
      }
      for (const Order& order : orders)
        order.train(batch.sources[i], others, batch.rate(i), change.data());
    }
  };
  for_each_batch(engine, out_weights, sources, options, samples_for(engine, options), 0, train);
  engine.for_each_vertex([&](Vertex vertex) {
    for (const Order& order : orders) order.normalize(vertex);
  });
  return vectors;
}

BuiltinProgram line_program() {
  const auto options = std::make_shared<LineOptions>();
  return {.name = "line",
          .family = Family::kFeatures,
          .summary = "LINE embeddings",
          .description =
              "A vector for each vertex, trained so that neighbours (first order) or vertices with "
              "the same neighbours (second order) are alike. Threads race, so only a run on one "
              "thread gives the same vectors twice.",
          .examples =
              "  windrow run line graph -o embeddings.npy\n"
              "  windrow run line graph --proximity second --dimensions 64 -o embeddings.npy",
          .options = {{"dimensions", "Floats for each vertex", options->dimensions},
                      {"proximity", "The order to train; both gives half to each",
                       options->proximity, "both|first|second"},
                      {"negatives", "Negative samples for each edge", options->negatives},
                      {"samples", "Edges to train on (default: 1,000 for each vertex)",
                       options->samples},
                      {"learning-rate", "The learning rate at the start", options->learning_rate},
                      {"seed", "The seed of the random choices", options->seed}},
          .result = ResultKind::kEmbeddings,
          .columns = {{"embedding", CellKind::kReal}},
          .memory = line_memory(*options),
          .work = "A fetch for each batch of sampled edges",
          .on_ranks = OnRanks::kDivided,
          .check = [options] { options->check(); },
          .run = [options](ProgramRun& run) { write_embeddings(run, *options); }};
}

}  // namespace windrow
