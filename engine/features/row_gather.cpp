#include "windrow/engine/features/row_gather.h"

#include <cmath>

#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/features/row_sides.h"
#include "windrow/engine/models/tiles.h"

namespace windrow {
namespace {

/// Bytes of a vertex in the buffers of a pass.
struct RowCosts {
  uint64_t source = 0;
  uint64_t target = 0;
};

/// How many vertices of each side are in memory at once.
struct RowPlan {
  uint64_t sources = 0;
  uint64_t targets = 0;
  bool tiled = false;  ///< If not, all sources stay, and each worker has one interval.
};

RowPlan plan_rows(Engine& engine, RowCosts costs) {
  const uint64_t vertices = engine.vertex_count();
  const uint64_t widest = engine.reader().widest_interval();
  const RowPlan resident{vertices, engine.workers() * widest};
  if (engine.memory().fits({costs.source}, resident.targets * costs.target)) return resident;
  engine.memory().empty_caches();
  const auto [for_sources, for_targets] =
      divide_memory(std::min(engine.memory().spare(), engine.reader().options().largest_state),
                    {{Priority::kMain, 32 * kMiB}, {Priority::kFill}});
  const uint64_t window = costs.source == 0 ? vertices : for_sources / costs.source;
  return {std::max<uint64_t>(window, 64),
          std::clamp(for_targets / costs.target, widest, std::max(widest, vertices)), true};
}

/// A target's count has its terms since the last move in the low bits, and this bit once it has
/// carries.
constexpr uint8_t kHasCarries = 128;

void add_carries(const RowTile& tile) {
  for (size_t place = 0; place < tile.at.targets.size(); ++place) {
    if (tile.counts[place] < kHasCarries) continue;
    float* const sums = reinterpret_cast<float*>(tile.sums) + place * tile.columns;
    const float* const carries =
        reinterpret_cast<const float*>(tile.carries) + place * tile.columns;
    for (size_t i = 0; i < tile.columns; ++i) sums[i] += carries[i];
  }
}

}  // namespace

void RowTile::count_terms(std::span<const Vertex> places, uint8_t* due) const {
  uint8_t* const own = counts;
  for (const Vertex place : places) {
    const uint8_t count = ++own[place];
    *due++ = count % kHasCarries == 0 ? 1 : 0;
    if (count % kHasCarries != 0) [[likely]]
      continue;
    if (count == kHasCarries)
      std::fill_n(reinterpret_cast<float*>(carries) + place * columns, columns, 0);
    own[place] = kHasCarries;
  }
}

void RowGather::run(Engine& engine, VertexMatrix& result) const {
  HaloRows::lend(engine, sources, [&](const HaloRows& halo) { run_with(engine, halo, result); });
}

void RowGather::run_with(Engine& engine, const HaloRows& halo, VertexMatrix& result) const {
  const Vertex vertices = engine.vertex_count();
  const size_t sum_size = result.shape_of(0).bytes();
  RowCosts costs{RowSide::cost(sources),
                 RowSide::cost(targets) + (compensated ? 2 * sum_size + 1 : sum_size)};
  const bool overlaps =
      engine.placement().is_spread() && (result.panels() > 1 || plan_rows(engine, costs).tiled);
  if (overlaps) costs.source *= 2;
  const RowPlan plan = plan_rows(engine, costs);
  if (plan.tiled) {
    engine.memory().require("a pass with rows of " + format_size(costs.target), {},
                            64 * costs.source + engine.reader().widest_interval() * costs.target);
  }
  SourceChunks chunks(engine, sources, halo, plan.sources, overlaps);
  const RowSide target_side(engine, targets, plan.targets);
  const auto sums = engine.memory().allocate<std::byte>(plan.targets * sum_size);
  const auto carries = engine.memory().allocate<std::byte>(compensated ? sums.size() : 0);
  const auto counts = engine.memory().allocate<uint8_t>(compensated ? plan.targets : 0);

  size_t panel = 0;
  Interval window;
  std::vector<RowView> source_views;
  std::vector<std::vector<RowView>> target_views(engine.graph().shards.size());
  const auto tile = [&](const ShardVisit& at, size_t place) {
    return RowTile{at,
                   result.shape_of(panel).columns,
                   sums.data() + place * sum_size,
                   source_views,
                   target_views[at.shard],
                   compensated ? &carries[place * sum_size] : nullptr,
                   compensated ? &counts[place] : nullptr,
                   panel};
  };
  TiledScan pass{.group = plan.targets, .window = plan.sources, .scan = {.weights = weights}};
  pass.begin = [&](const ShardVisit& at, size_t place) {
    target_views[at.shard] = target_side.load(panel, at.targets, place);
    if (compensated) std::fill_n(&counts[place], at.targets.size(), 0);
    begin(tile(at, place));
  };
  pass.load = [&](Interval wanted) {
    window = wanted;
    std::optional<SourceChunks::Chunk> next;
    if (window.end < vertices) {
      next = {panel, {window.end, window.end + std::min(window.size(), vertices - window.end)}};
    } else if (!plan.tiled && panel + 1 < result.panels()) {
      next = {panel + 1, window};
    }
    source_views = chunks.load({panel, window}, next);
  };
  pass.edges = [&](const ShardVisit& at, size_t place, const EdgeBlock& block) {
    edges(tile(at, place), block);
  };
  pass.leave = [&](const ShardVisit& at, size_t place) {
    if (!diagonal || !window.overlaps(at.targets)) return;
    diagonal(tile(at, place),
             {std::max(window.begin, at.targets.begin), std::min(window.end, at.targets.end)});
  };
  pass.end = [&](const ShardVisit& at, size_t place) {
    if (compensated) add_carries(tile(at, place));
    if (end) end(tile(at, place));
    result.save(panel, at.targets, tile(at, place).sums);
  };
  for (; panel < result.panels(); ++panel) plan.tiled ? pass.run(engine) : pass.run_whole(engine);
}

void for_each_loop_block(const ShardVisit& at, Interval vertices,
                         const std::function<double(Vertex)>& weight,
                         const std::function<void(const EdgeBlock&)>& visit) {
  std::array<Vertex, kBlockSize> sources;
  std::array<Vertex, kBlockSize> targets;
  std::array<double, kBlockSize> weights;
  for (Vertex vertex = vertices.begin; vertex < vertices.end;) {
    size_t size = 0;
    for (; vertex < vertices.end && size < kBlockSize; ++vertex) {
      sources[size] = vertex;
      targets[size] = vertex - at.targets.begin;
      weights[size] = weight(vertex);
      size += weights[size] != 0 ? 1 : 0;
    }
    if (size > 0) visit({{sources.data(), size}, {targets.data(), size}, {weights.data(), size}});
  }
}

size_t cheapest_panel(Engine& engine, RowShape shape, bool given) {
  // In nanoseconds: to decode an edge and find its rows, and to read a byte of scratch.
  constexpr double kEdgeCost = 4;
  constexpr double kByteCost = 0.7;
  constexpr size_t kCacheLine = 64;
  // Room for what a program keeps beside the rows.
  constexpr uint64_t kOtherBytes = 8 + 1;
  constexpr uint64_t kRows = 3;  // A target's sums, their carries, and a row of its own.
  const bool spread = engine.placement().is_spread();
  const bool paged = spread || (!given && !VertexMatrix::fits(engine, shape));
  const size_t line = kCacheLine / shape.value_size;
  // On ranks, one panel travels while another is computed.
  const size_t widest = spread && shape.columns >= 4 * line
                            ? round_up(divide_up(shape.columns, 2), line)
                            : shape.columns;
  size_t best = 1;
  double least = HUGE_VAL;
  for (size_t width = widest; width > 0;
       width = width > line ? round_up(width / 2, line) : width / 2) {
    const uint64_t bytes = width * shape.value_size;
    const uint64_t buffers = spread && width < shape.columns ? 2 : paged ? 1 : 0;
    const RowPlan plan = plan_rows(engine, {buffers * bytes, kRows * bytes + kOtherBytes});
    if (!plan.tiled && !paged) return width;
    const uint64_t interval = engine.reader().widest_interval() * (kRows * bytes + kOtherBytes);
    if (plan.tiled && interval > plan_memory(engine.memory().spare(), {{Priority::kSole}})[0])
      continue;
    const uint64_t reads = plan.tiled ? divide_up(engine.vertex_count(), plan.targets) : 1;
    const double cost =
        kEdgeCost *
            static_cast<double>(engine.graph().list_edges() * divide_up(shape.columns, width)) +
        kByteCost * static_cast<double>(paged ? reads * engine.vertex_count() * shape.bytes() : 0);
    if (cost < least) std::tie(best, least) = std::pair(width, cost);
    if (!plan.tiled) break;
  }
  return least_over_ranks(engine, best);
}

}  // namespace windrow
