#include "windrow/programs/line/line.h"

#include "windrow/base/interrupt.h"
#include "windrow/programs/line/training.h"

namespace windrow {

void LineOptions::check() const {
  if (dimensions < (proximity == Proximity::kBoth ? 2 : 1) || dimensions > 4096)
    throw UsageError("--dimensions must be at most 4,096, and at least 1 for each order");
  if (negatives < 1 || negatives > 1000) throw UsageError("--negatives must be from 1 to 1,000");
  if (!(learning_rate > 0 && learning_rate <= 1))
    throw UsageError("--learning-rate must be above 0 and at most 1");
  if (samples > uint64_t{1} << 62) throw UsageError("--samples must be at most 2^62");
}

Buffer<float> line(Engine& engine, const LineOptions& options) {
  using namespace line_training;
  options.check();
  engine.require_one_machine("`line`, unlike `line_on_parts`,");
  const size_t width = options.dimensions;
  const size_t second = second_order_size(options);
  engine.require_memory("line",
                        (width + second) * sizeof(float) + 2 * AliasTable::kBytesPerVertex +
                            OutWeights::bytes_per_vertex(engine),
                        engine.workers() * kDrawingCost);
  const OutWeights out_weights(engine, "line");
  auto vectors = engine.allocate<float>(engine.vertex_count() * width);
  const auto contexts = engine.allocate<float>(engine.vertex_count() * second);
  const std::vector<Order> orders =
      orders_of(options, vectors.data(), width, contexts.data(), second);
  engine.for_each_vertex([&](Vertex vertex) {
    Random random(~options.seed, vertex);
    for (float& value : vectors.span().subspan(vertex * width, width))
      value = static_cast<float>((random.real() - 0.5) / static_cast<double>(width));
  });

  const AliasTable sources(engine, [&](Vertex vertex) { return out_weights[vertex]; });
  const AliasTable noise = noise_for(engine, out_weights);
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

}  // namespace windrow
