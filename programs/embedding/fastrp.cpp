// Returns an embedding of each vertex, in which vertices with similar surroundings lie close
// together.
//
// It is FastRP (Chen, Sultan, Tian, Chen and Skiena, 2019), in the form that Neo4j GDS documents.
// Each vertex starts with a sparse random vector. Each hop gives it the mean over its
// out-neighbours, as `aggregate` does. The embedding is a weighted sum of the hops, each scaled to
// length 1.
#include <fmt/core.h>

#include <cmath>
#include <list>

#include "windrow/base/error.h"
#include "windrow/base/random.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/programs/gnn/aggregator.h"
#include "windrow/programs/registry.h"

namespace windrow {
namespace {

struct FastRpOptions {
  uint64_t dimensions = 128;
  std::vector<double> iteration_weights{0, 1, 1};
  double normalization_strength = 0;
  double self_influence = 0;
  uint64_t seed = 0;

  void check() const {
    constexpr uint64_t kMostDimensions = 1 << 14;
    constexpr size_t kMostHops = 64;
    if (dimensions == 0 || dimensions > kMostDimensions)
      throw UsageError(
          fmt::format("{} must be from 1 to {}", option("dimensions"), kMostDimensions));
    const auto is_finite = [](double weight) { return std::abs(weight) < 1e30; };
    if (iteration_weights.size() > kMostHops ||
        !std::ranges::all_of(iteration_weights, is_finite) || !is_finite(self_influence))
      throw UsageError(fmt::format("{} takes at most {} numbers; they and {} must be finite",
                                   option("iteration-weights"), kMostHops,
                                   option("self-influence")));
    if (self_influence == 0 && std::ranges::all_of(iteration_weights, std::logical_not()))
      throw UsageError("every embedding would be 0; give " + option("iteration-weights") + " or " +
                       option("self-influence") + " a value other than 0");
    if (!(std::abs(normalization_strength) <= 1))
      throw UsageError(option("normalization-strength") + " must be from -1 to 1");
  }
};

/// A sixth of the entries are positive and a sixth negative. A row depends on the seed and on the
/// vertex's id index alone.
class RandomProjection final : public RowInput {
 public:
  RandomProjection(Engine& engine, const FastRpOptions& options)
      : options_(options),
        degrees_(options.normalization_strength != 0 ? load_degrees(engine)
                                                     : VertexArray<uint32_t>()) {}

  [[nodiscard]] RowShape shape() const override { return {options_.dimensions}; }

  const std::byte* read(const IdWindow& window, std::byte* /*staging*/,
                        std::byte* spare) const override {
    const size_t width = options_.dimensions;
    for (const auto [vertex, row] : window.members) {
      const double degree = degrees_.size() > 0 ? std::max(degrees_[vertex], 1U) : 1;
      const auto entry = static_cast<float>(std::pow(degree, options_.normalization_strength) *
                                            std::sqrt(3.0 / static_cast<double>(width)));
      const std::array<float, 6> faces{entry, -entry};
      float* const values = reinterpret_cast<float*>(spare) + row * width;
      Random random(options_.seed, window.id_indexes.begin + row);
      // One random number is good for several throws of the die.
      constexpr size_t kThrows = 16;
      for (size_t first = 0; first < width; first += kThrows) {
        uint64_t bits = random.next();
        for (size_t i = first; i < std::min(first + kThrows, width); ++i, bits *= faces.size())
          values[i] = faces[scale_down(bits, faces.size())];
      }
    }
    return spare;
  }

 private:
  const FastRpOptions& options_;
  VertexArray<uint32_t> degrees_;
};

void add_unit_row(const float* row, size_t width, double weight, float* sum) {
  double squares = 0;
#pragma omp simd reduction(+ : squares)
  for (size_t i = 0; i < width; ++i) squares += double{row[i]} * row[i];
  const double factor = squares > 0 ? weight / std::sqrt(squares) : 0;
  for (size_t i = 0; i < width; ++i) sum[i] += static_cast<float>(factor * row[i]);
}

void embed_by_fastrp(Engine& engine, const FastRpOptions& options, RowOutput& result) {
  engine.require_nonnegative_weights("fastrp");
  if (options.normalization_strength != 0) engine.memory().require("fastrp", {sizeof(uint32_t)});
  const GraphView reversed = GraphView::reversed(engine, true, Access::kFetchAndScan);
  const RandomProjection start(engine, options);
  const Aggregator mean(*reversed, Aggregation::kMean, sizeof(float));
  const size_t panel = cheapest_panel(*reversed, start.shape(), false);
  std::list<VertexMatrix> hops;
  Progress& progress = *engine.workspace().progress;
  progress.begin("drawing vectors", engine.vertex_count(), Progress::Unit::kVertices);
  map_rows(engine, {&start}, {&hops.emplace_back(engine, start.shape(), panel)});

  std::vector<const RowInput*> terms{&start};
  std::vector<double> weights{options.self_influence};
  engine.begin_step("aggregating", options.iteration_weights.size() * hops.back().panels());
  VertexMatrix* latest = &hops.back();
  VertexMatrix* spare = nullptr;  // An earlier hop that has no weight.
  for (const double weight : options.iteration_weights) {
    VertexMatrix& next =
        spare != nullptr ? *spare : hops.emplace_back(engine, start.shape(), panel);
    mean.apply(*latest, next);
    spare = latest != terms.back() ? latest : nullptr;
    latest = &next;
    if (weight == 0) continue;
    terms.push_back(latest);
    weights.push_back(weight);
  }

  const size_t first = options.self_influence == 0 ? 1 : 0;
  progress.begin("writing", engine.vertex_count(), Progress::Unit::kVertices);
  map_rows(engine, {terms.begin() + static_cast<ptrdiff_t>(first), terms.end()}, {&result},
           [&, width = options.dimensions](size_t count, std::span<const std::byte* const> inputs,
                                           std::span<std::byte* const> outputs) {
             auto* const sums = reinterpret_cast<float*>(outputs[0]);
             for (size_t at = 0; at < count * width; at += width) {
               std::fill_n(sums + at, width, 0);
               for (size_t i = 0; i < inputs.size(); ++i)
                 add_unit_row(reinterpret_cast<const float*>(inputs[i]) + at, width,
                              weights[first + i], sums + at);
             }
           });
}

}  // namespace

BuiltinProgram fastrp_program() {
  const auto options = std::make_shared<FastRpOptions>();
  return {.name = "fastrp",
          .family = Family::kFeatures,
          .summary = "FastRP embeddings, without training",
          .description =
              "A vector for each vertex: random vectors, averaged over the out-neighbours for some "
              "hops. "
              "Each hop's result is scaled to length 1, and they are added up with the iteration "
              "weights.",
          .examples =
              "  windrow run fastrp graph -o vectors.npy\n"
              "  windrow run fastrp graph --dimensions 256 --iteration-weights 0,1,1,0.5 -o "
              "vectors.npy",
          .options = {{"dimensions", "The length of a vector", options->dimensions},
                      {"iteration-weights", "The weight of each hop", options->iteration_weights},
                      {"normalization-strength",
                       "Scale each random vector by its vertex's degree to this power",
                       options->normalization_strength},
                      {"self-influence", "The weight of the vertex's own random vector",
                       options->self_influence},
                      {"seed", "For the random vectors", options->seed}},
          .result = ResultKind::kMatrix,
          .columns = {},
          .memory = {.paged = true},
          .work = "A reversed copy if the graph is directed, then as `aggregate`",
          .on_ranks = OnRanks::kRefused,
          .check = [options] { options->check(); },
          .run =
              [options](ProgramRun& run) {
                run.write_matrix({options->dimensions}, [&](RowOutput& output) {
                  embed_by_fastrp(run.engine(), *options, output);
                  run.summarize("embedded in " +
                                counted(options->dimensions, "dimension", "dimensions"));
                });
              }};
}

}  // namespace windrow
