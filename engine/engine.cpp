#include "windrow/engine/engine.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/parts/remote_rows.h"
#include "windrow/engine/scanner.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

template <class Stored, class T>
void read_into(Workspace& workspace, const Store& store, Part part, VertexState<T>& out) {
  if (out.in_memory())
    return read_column<Stored>(workspace, store, part, std::span(out.data(), out.size()));
  ColumnReader<Stored> column(workspace, store, part);
  for (Vertex vertex = 0; vertex < out.size(); ++vertex)
    out.set(vertex, static_cast<T>(column.next()));
}

Vertex widest_of(const Manifest& graph) {
  Vertex widest = 1;
  for (const Shard& shard : graph.shards) widest = std::max(widest, shard.targets.size());
  return widest;
}

}  // namespace

void CheckpointOptions::check() const {
  if ((resume || seconds) && folder.empty())
    throw UsageError("--resume and --checkpoint-every need --checkpoint DIR");
  if (!(seconds.value_or(0) >= 0)) throw UsageError("--checkpoint-every must be 0 or more seconds");
}

Engine::Engine(Workspace& workspace, const Store& store, EngineOptions options)
    : workspace_(workspace),
      store_(store),
      options_(std::move(options)),
      root_(*this),
      family_{this},
      widest_interval_(widest_of(graph())) {
  if (graph().membership) join_parts();
}

Engine::Engine(Engine& origin, std::unique_ptr<Store> store, std::unique_ptr<Halos> halos)
    : workspace_(origin.workspace_),
      derived_store_(std::move(store)),
      store_(*derived_store_),
      options_(origin.options_),
      root_(origin.root_),
      widest_interval_(widest_of(graph())),
      halos_(std::move(halos)) {
  options_.use_weights = true;
  options_.io.mode = IoMode::kBuffered;  // It was just written, and may never reach the disk.
  root_.family_.push_back(this);
}

Engine::~Engine() { std::erase(root_.family_, this); }

Vertex Engine::vertex_named(const std::string& id) const {
  if (const auto vertex = find_vertex(workspace_, named_store(), id)) return *vertex;
  throw InputError("the graph has no vertex " + excerpt(id) +
                   "; pass an id as the edge list writes it");
}

void Engine::require_nonnegative_weights(const std::string& program) const {
  const WeightRange& range = graph().weights;
  if (!weighted() || (range.finite && range.least >= 0)) return;
  throw InputError(fmt::format(
      "{} cannot use {}; pass --unweighted, or fix the weights and shard again", program,
      range.finite ? fmt::format("negative weights, and this graph has {}", range.least)
                   : "the infinite or NaN weights of this graph"));
}

uint64_t Engine::working_memory(bool fetches) const {
  // Accumulators, windows, column buffers and room to sort, which grow with the graph to a point.
  const uint64_t buffers =
      std::clamp<uint64_t>(4 * graph().arcs() + 16 * graph().vertices, 1 * kMiB, 6 * kMiB) +
      workers() * 8 * widest_interval_;
  const uint64_t fetching =
      fetches && !rows_[0] && !rows_[1] ? Rows::least_memory(workspace_, store_, weighted()) : 0;
  return buffers + ScanPlan::least_memory(store_, weighted()) + fetching;
}

bool Engine::fits(size_t bytes, uint64_t more) {
  const uint64_t state = bytes * graph().vertices + more;
  make_room(state + working_memory(true));
  return state <= options_.largest_state &&
         state + working_memory(true) <= workspace_.memory.available();
}

void Engine::require_memory(const std::string& program, size_t bytes, uint64_t more) {
  const uint64_t total = bytes * graph().vertices + more + working_memory(true);
  make_room(total);
  workspace_.memory.require(total,
                            program + " on " + counted(graph().vertices, "vertex", "vertices"));
}

bool Engine::state_fits(uint64_t bytes) {
  const uint64_t total = bytes + working_memory(false);
  make_room(total);
  const bool in_memory = bytes <= options_.largest_state && total <= workspace_.memory.available();
  root_.log_.paged |= !in_memory;
  return in_memory;
}

Frontier Engine::frontier() {
  make_room(Frontier::cost(vertex_count()));
  return {workspace_.memory, vertex_count()};
}

uint64_t Engine::free_memory() {
  make_room(UINT64_MAX);
  return workspace_.memory.available();
}

uint64_t Engine::spare_memory() {
  const uint64_t memory = free_memory();
  return memory - std::min(memory, working_memory(true));
}

void Engine::make_room(uint64_t bytes) {
  for (Engine* engine : root_.family_) {
    if (bytes <= workspace_.memory.available()) return;
    engine->log();
    engine->scanner_.reset();
    for (const auto& rows : engine->rows_) {
      if (rows) rows->clear_cache();
    }
  }
}

void Engine::release_memory() {
  log();
  scanner_.reset();
  for (auto& rows : rows_) {
    if (rows && rows.get() == served_) {
      rows->clear_cache();
    } else {
      rows.reset();
    }
  }
}

template <class T>
void Engine::read_out_degrees(VertexState<T>& out) const {
  read_into<uint64_t>(workspace_, store_, Part::kDegrees, out);
}

template <class T>
void Engine::read_out_weights(VertexState<T>& out) const {
  if (!weighted()) return read_out_degrees(out);
  read_into<double>(workspace_, store_, Part::kWeightedDegrees, out);
}

template void Engine::read_out_degrees(VertexState<uint32_t>&) const;
template void Engine::read_out_degrees(VertexState<uint64_t>&) const;
template void Engine::read_out_weights(VertexState<float>&) const;
template void Engine::read_out_weights(VertexState<double>&) const;

void Engine::read_ranks(VertexState<Vertex>& out) const {
  read_into<uint64_t>(workspace_, named_store(), Part::kRanks, out);
}

void Engine::read_ids(VertexState<Id>& out) const {
  read_into<uint64_t>(workspace_, named_store(), Part::kIds, out);
}

void Engine::for_each_interval(const std::function<void(const ShardVisit&)>& body) const {
  parallel_for(workers(), graph().shards.size(), [&](size_t worker, uint64_t shard) {
    body({worker, shard, graph().shards[shard].targets});
  });
}

void Engine::begin_step(const std::string& name, uint64_t passes) const {
  workspace_.progress->begin(
      name, passes * graph().arcs() / (cluster() != nullptr ? cluster()->size() : 1),
      Progress::Unit::kEdges);
}

void Engine::prepare_scan(bool weights, bool caches) {
  if (scanner_ && scanner_->reads_weights() == weights) return;
  scanner_.reset();
  make_room(ScanPlan::least_memory(store_, weights) +
            std::min(workspace_.memory.limit() / 8, 128 * kMiB));
  IoOptions io = options_.io;
  if (!caches) io.cache = 0;
  scanner_ = std::make_unique<Scanner>(workspace_, store_, io, weights);
}

void Engine::scan(const Scan& scan) {
  prepare_scan(scan.weights, !scan.once);
  ++root_.log_.scans;
  try {
    scanner_->run(scan);
  } catch (...) {
    scanner_.reset();
    throw;
  }
  if (!scan.once) return;
  log();
  scanner_.reset();
}

bool Engine::scans_weights() const { return scanner_ && scanner_->reads_weights(); }

Rows& Engine::rows(bool weights) {
  weights = weights && weighted();
  std::unique_ptr<Rows>& rows = rows_[weights ? 1 : 0];
  if (!rows) {
    make_room(Rows::least_memory(workspace_, store_, weights) + workspace_.memory.limit() / 8);
    rows = std::make_unique<Rows>(workspace_, store_, options_.io, weights);
    connect(*rows);
  }
  return *rows;
}

RunLog& Engine::log() {
  if (this == &root_) {
    for (const auto& rows : rows_) {
      if (rows && log_.scans == 0 && rows->report().cached_bytes >= log_.io.cached_bytes)
        log_.io = rows->report();
    }
    if (scanner_) log_.io = scanner_->report();
  }
  return root_.log_;
}

}  // namespace windrow
