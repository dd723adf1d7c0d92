#include "windrow/storage/store/write/shard_writer.h"

#include <optional>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/compression/numbers.h"
#include "windrow/storage/interval_finder.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/store/adjacency_stream.h"

namespace windrow {
namespace {

/// Every worker decodes all adjacency lists, so more of them would only add work.
constexpr size_t kMostWorkers = 4;

IntervalFinder finder_for(std::span<const LoadedInterval> intervals) {
  std::vector<Vertex> ends;
  for (const LoadedInterval& interval : intervals) ends.push_back(interval.vertices.end);
  return {intervals.front().vertices.begin, std::move(ends)};
}

/// Consecutive shards in the making. Each has a block being filled, and a stream of sealed ones.
class ShardGroup {
 public:
  /// Memory that each shard needs, with the smallest stream buffer that is worth having.
  static uint64_t shard_cost(const Manifest& manifest) {
    return 2 * stride_of(manifest) *
           (sizeof(Edge) + manifest.edge_columns().size() * sizeof(double));
  }

  ShardGroup(Workspace& workspace, const Manifest& manifest,
             std::span<const LoadedInterval> intervals, uint64_t memory)
      : manifest_(manifest),
        intervals_(intervals),
        finder_(finder_for(intervals)),
        stride_(stride_of(manifest)),
        pending_(workspace.memory, intervals.size() * stride_),
        columns_(manifest.edge_columns().size()),
        pending_values_(workspace.memory, columns_ * pending_.size()),
        pending_counts_(intervals.size()),
        edge_counts_(intervals.size()),
        sealer_(manifest.zstd),
        sealed_(workspace, intervals.size(),
                std::min(memory / intervals.size() - shard_cost(manifest) / 2, 256 * kKiB)) {}

  /// Keeps the edges of an adjacency list block that end in this group. Returns how many.
  size_t add(const EdgeArrays& edges, const EdgeValues& values,
             const std::function<bool(Vertex)>& keeps) {
    const size_t columns = columns_;
    const Interval targets{intervals_.front().vertices.begin, intervals_.back().vertices.end};
    std::array<uint16_t, kBlockSize> mine;
    size_t count = 0;
    for (size_t i = 0; i < edges.size; ++i) {
      mine[count] = static_cast<uint16_t>(i);
      count += targets.contains(edges.targets[i]) ? 1 : 0;
    }
    if (keeps) {
      const auto dropped = [&](size_t i) { return !keeps(edges.targets[i]); };
      count = static_cast<size_t>(std::remove_if(mine.data(), mine.data() + count, dropped) -
                                  mine.data());
    }
    // Finding all shards first lets those lookups overlap.
    std::array<uint32_t, kBlockSize> shards;
    for (size_t j = 0; j < count; ++j)
      shards[j] = static_cast<uint32_t>(finder_.find(edges.targets[mine[j]]));
    const size_t block_size = manifest_.block_size;
    const size_t stride = stride_;
    Edge* const pending = pending_.data();
    uint32_t* const counts = pending_counts_.data();
    for (size_t j = 0; j < count; ++j) {
      const size_t i = mine[j];
      const size_t shard = shards[j];
      const uint32_t held = counts[shard]++;
      const size_t place = shard * stride + held;
      prefetch(pending, place + 16);
      pending[place] = {edges.sources[i], edges.targets[i]};
      for (size_t column = 0; column < columns; ++column)
        pending_values_[column * pending_.size() + place] = values.of(column)[i];
      if (held + 1 == block_size) seal(shard);
    }
    return count;
  }

  /// Appends the group's shards to the files and to `manifest`.
  void write(const EdgeFiles& files, Manifest& manifest) {
    for (size_t shard = 0; shard < intervals_.size(); ++shard) {
      if (pending_counts_[shard] > 0) seal(shard);
      manifest.add_shard(intervals_[shard].vertices.size(), edge_counts_[shard]);
      sealed_.rewind(shard);
      for (uint64_t left = divide_up(edge_counts_[shard], manifest.block_size); left > 0; --left) {
        for (const auto& writer : files.writers) copy_block(shard, *writer);
      }
      sealed_.discard(shard);
    }
  }

 private:
  struct Edge {
    Vertex source;
    Vertex target;
  };

  /// A cache line more than a block, or all shards' next places would share a few cache sets.
  static size_t stride_of(const Manifest& manifest) { return manifest.block_size + 8; }

  void seal(size_t shard) {
    const Interval targets = intervals_[shard].vertices;
    const size_t count = std::exchange(pending_counts_[shard], 0);
    const Edge* pending = &pending_[shard * stride_];
    for (size_t i = 0; i < count; ++i) {
      block_->sources[i] = pending[i].source;
      block_->targets[i] = pending[i].target - targets.begin;
    }
    block_->size = count;
    edge_counts_[shard] += count;
    spill(shard, encode_shard_block(*block_, targets.size(), sealer_.content()));
    for (size_t column = 0; column < columns_; ++column) {
      const std::span<const double> values(
          &pending_values_[column * pending_.size() + shard * stride_], count);
      spill(shard, numbers::encode(values, sealer_.content()));
    }
  }

  void spill(size_t shard, size_t size) {
    const SealedBlock block = sealer_.seal(size, block_->first_source(), block_->last_source());
    sealed_.write(shard, bytes_of(block.entry));
    sealed_.write(shard, block.stored);
  }

  void copy_block(size_t shard, BlockWriter& writer) {
    const auto entry = sealed_.read_value<BlockEntry>(shard);
    const MutableBytes stored = sealer_.content().first(entry.size);
    sealed_.read(shard, stored);
    writer.append({entry, stored});
  }

  const Manifest& manifest_;
  std::span<const LoadedInterval> intervals_;
  IntervalFinder finder_;
  size_t stride_;
  Buffer<Edge> pending_;
  size_t columns_;
  Buffer<double> pending_values_;
  std::vector<uint32_t> pending_counts_;
  std::vector<uint64_t> edge_counts_;
  std::unique_ptr<EdgeArrays> block_ = std::make_unique<EdgeArrays>();
  BlockSealer sealer_;
  SpillStreams sealed_;
};

/// How many of the first intervals carry `load`; at least one and at most `most`.
size_t group_size(std::span<const LoadedInterval> intervals, uint64_t load, size_t most) {
  size_t size = 0;
  for (uint64_t sum = 0; size < std::min(intervals.size(), most) && sum <= load; ++size) {
    sum += intervals[size].load;
  }
  return size;
}

}  // namespace

std::vector<LoadedInterval> intervals_of(const Manifest& graph) {
  std::vector<LoadedInterval> intervals;
  for (const Shard& shard : graph.shards) intervals.push_back({shard.targets, shard.edges + 1});
  return intervals;
}

std::vector<LoadedInterval> balanced_intervals(Workspace& workspace, const Store& lists,
                                               const Layout& layout) {
  const Manifest& graph = lists.manifest();
  // Some thousands of blocks tell as much as all.
  const uint64_t stride = lists.file(StoreFile::kLists).blocks() / 4096 + 1;
  const auto sampled = [stride, block = uint64_t{0}](Interval) mutable {
    return block++ % stride == 0;
  };
  LoadSample sample(2 * graph.edges);
  for (AdjacencyStream stream(workspace, lists, {}, sampled); stream.next();) {
    for (size_t i = 0; i < stream.edges().size; ++i)
      sample.add(stream.edges().targets[i], stride * (graph.directed ? 2 : 1));
  }
  return sample.cut(graph.vertices, layout);
}

void write_shards(Workspace& workspace, const Store& lists,
                  std::span<const LoadedInterval> intervals, StoreBuilder& builder,
                  const std::function<bool(Vertex)>& keeps) {
  Manifest& manifest = builder.manifest;
  workspace.progress->begin("writing shards", manifest.arcs(), Progress::Unit::kEdges);

  EdgeFiles files(builder, StoreFile::kShards, &EdgeColumn::shards);

  const uint64_t memory = workspace.memory.grant({Priority::kSole});
  const size_t workers = std::min(workspace.workers_for(memory, 512 * kKiB), kMostWorkers);
  const uint64_t group_memory = std::max(memory / workers, ShardGroup::shard_cost(manifest));
  uint64_t load = 0;
  for (const LoadedInterval& interval : intervals) load += interval.load;

  std::vector<std::optional<ShardGroup>> groups(workers);
  const Pipeline pipeline{
      [&](size_t worker) {
        const size_t size =
            group_size(intervals, load / workers, group_memory / ShardGroup::shard_cost(manifest));
        if (size > 0)
          groups[worker].emplace(workspace, manifest, intervals.first(size), group_memory);
        intervals = intervals.subspan(size);
        return size > 0;
      },
      [&](size_t worker) {
        AdjacencyStream stream(workspace, lists, manifest.edge_columns());
        while (stream.next()) {
          workspace.progress->advance(groups[worker]->add(stream.edges(), stream.values(), keeps));
        }
      },
      [&](size_t worker) {
        groups[worker]->write(files, manifest);
        groups[worker].reset();
      }};
  pipeline.run(workers);
  files.finish();
}

}  // namespace windrow
