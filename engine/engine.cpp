#include "windrow/engine/engine.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/parallel.h"
#include "windrow/base/text.h"
#include "windrow/engine/scanner.h"
#include "windrow/storage/store/column.h"

namespace windrow {

Engine::Engine(Workspace& workspace, const Store& store, EngineOptions options)
    : workspace_(workspace), store_(store), options_(options) {}

Engine::~Engine() = default;

void Engine::require_nonnegative_weights(const std::string& program) const {
  const WeightRange& range = graph().weights;
  if (!weighted() || (range.finite && range.least >= 0)) return;
  throw InputError(fmt::format(
      "{} cannot use {}; pass --unweighted, or fix the weights and shard again", program,
      range.finite ? fmt::format("negative weights, and this graph has {}", range.least)
                   : "the infinite or NaN weights of this graph"));
}

void Engine::require_vertex_memory(const std::string& program, size_t bytes) {
  // Per-worker accumulators, and the rounding of each array to pages.
  const uint64_t small =
      workspace_.threads * Buffer<double>::cost(std::min(vertex_count(), kWidestInterval)) +
      bytes * kPageSize;
  const uint64_t total =
      bytes * graph().vertices + small + ScanPlan::least_memory(store_, weighted());
  make_room(total);
  workspace_.memory.require(total,
                            program + " on " + counted(graph().vertices, "vertex", "vertices"));
}

template <class T>
VertexArray<T> Engine::out_weights() {
  auto weights = vertex_array<T>();
  if (weighted()) {
    read_column<double>(workspace_, store_, Part::kWeightedDegrees, weights.span());
  } else {
    read_column<uint64_t>(workspace_, store_, Part::kDegrees, weights.span());
  }
  return weights;
}

template VertexArray<float> Engine::out_weights();
template VertexArray<double> Engine::out_weights();

void Engine::for_each_interval(const std::function<void(size_t, Interval)>& body) const {
  parallel_for(workspace_.threads, graph().shards.size(),
               [&](size_t, uint64_t shard) { body(shard, graph().shards[shard].targets); });
}

void Engine::begin_step(const std::string& name, uint64_t scans) const {
  workspace_.progress->begin(name, scans * graph().arcs(), Progress::Unit::kEdges);
}

void Engine::scan(const Scan& scan) {
  if (scanner_ && scanner_->reads_weights() != scan.weights) release_memory();
  if (!scanner_) {
    scanner_ = std::make_unique<Scanner>(workspace_, store_, options_.io, scan.weights);
    io_report_ = scanner_->report();
  }
  try {
    scanner_->run(scan);
  } catch (...) {
    release_memory();
    throw;
  }
}

void Engine::release_memory() { scanner_.reset(); }

void Engine::make_room(uint64_t bytes) {
  if (bytes > workspace_.memory.available()) release_memory();
}

}  // namespace windrow
