#include "windrow/storage/sharder/row_writer.h"

#include <cmath>
#include <optional>

#include "windrow/base/sizes.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/edge_blocks.h"

namespace windrow {
namespace {

/// Encodes one worker's batches of edges, and holds the blocks until it is its turn to write.
template <class Record>
class RowEncoder {
 public:
  RowEncoder(MemoryBudget& memory, const Manifest& manifest, size_t batch_size)
      : block_size_(manifest.block_size),
        sealer_(manifest.zstd),
        held_(memory, batch_size * sizeof(Record) / 2 + kLargestRecord) {}

  /// Encodes as much of `batch` as the buffer holds, which is nearly always all.
  void encode(std::span<const Record> batch) {
    while (!batch.empty() && held_.size() - used_ >= kLargestRecord) {
      const auto block = next_block(batch);
      for (size_t i = 0; i < block.size(); ++i) {
        edges_->sources[i] = source_of(block[i]);
        edges_->targets[i] = target_of(block[i]);
      }
      edges_->size = block.size();
      hold(encode_row_block(*edges_, sealer_.content()));
      if constexpr (kHasWeight<Record>) {
        std::array<double, kBlockSize> weights;
        for (size_t i = 0; i < block.size(); ++i) weights[i] = weight_of(block[i]);
        hold(numbers::encode(std::span<const double>(weights.data(), block.size()),
                             sealer_.content()));
      }
      batch = batch.subspan(block.size());
    }
    rest_ = batch;
  }

  /// Writes the whole batch. `weights` is null if the records have none.
  void write(BlockWriter& rows, BlockWriter* weights) {
    while (used_ > 0) {
      for (size_t position = 0; position < used_;) {
        rows.append(held_block(position));
        if (weights != nullptr) weights->append(held_block(position));
      }
      used_ = 0;
      encode(rest_);
    }
  }

 private:
  static constexpr size_t kLargestRecord =
      (kHasWeight<Record> ? 2 : 1) * (sizeof(BlockEntry) + kLargestBlock);

  [[nodiscard]] std::span<const Record> next_block(std::span<const Record> batch) const {
    const auto most = batch.first(std::min(batch.size(), block_size_));
    const Vertex first = source_of(most[0]);
    return {most.begin(), std::partition_point(most.begin(), most.end(), [&](const Record& edge) {
              return source_of(edge) - first < kBlockSize;
            })};
  }

  void hold(size_t size) {
    const SealedBlock block = sealer_.seal(size, edges_->first_source(), edges_->last_source());
    store(held_.data() + used_, block.entry);
    std::copy(block.stored.begin(), block.stored.end(), held_.data() + used_ + sizeof(BlockEntry));
    used_ += sizeof(BlockEntry) + block.entry.size;
  }

  SealedBlock held_block(size_t& position) const {
    const auto entry = load<BlockEntry>(held_.data() + position);
    position += sizeof(BlockEntry) + entry.size;
    return {entry, held_.span().subspan(position - entry.size, entry.size)};
  }

  size_t block_size_;
  BlockSealer sealer_;
  std::unique_ptr<EdgeArrays> edges_ = std::make_unique<EdgeArrays>();
  Buffer<std::byte> held_;
  size_t used_ = 0;
  std::span<const Record> rest_;
};

/// Sees the edges in order, and writes what follows from them: degrees, counts, the weights' range.
template <class Record>
class DegreeWriter {
 public:
  explicit DegreeWriter(Draft& draft) : manifest_(draft.manifest), degrees_(draft, Part::kDegrees) {
    if (kHasWeight<Record>) weighted_degrees_.emplace(draft, Part::kWeightedDegrees);
  }

  void add(std::span<const Record> batch) {
    arcs_ += batch.size();
    for (size_t i = 0; i < batch.size();) {
      const Vertex source = source_of(batch[i]);
      advance_to(source);
      const size_t begin = i;
      uint64_t loops = 0;
      for (; i < batch.size() && source_of(batch[i]) == source; ++i) {
        loops += target_of(batch[i]) == source ? 1 : 0;
        if constexpr (kHasWeight<Record>) add_weight(weight_of(batch[i]));
      }
      manifest_.self_loops += loops;
      degree_ += i - begin;
    }
  }

  void finish() {
    advance_to(manifest_.vertices);
    degrees_.finish();
    if (weighted_degrees_) weighted_degrees_->finish();
    manifest_.edges = manifest_.directed ? arcs_ : (arcs_ + manifest_.self_loops) / 2;
    if (least_ <= most_) {
      manifest_.weights.least = least_;
      manifest_.weights.most = most_;
    }
  }

 private:
  void advance_to(uint64_t vertex) {
    while (degrees_.size() < vertex) {
      degrees_.push(std::exchange(degree_, 0));
      if (weighted_degrees_) weighted_degrees_->push(std::exchange(weighted_degree_, 0));
    }
  }

  void add_weight(double weight) {
    weighted_degree_ += weight;
    if (std::isfinite(weight)) {
      least_ = std::min(least_, weight);
      most_ = std::max(most_, weight);
    } else {
      manifest_.weights.finite = false;
    }
  }

  Manifest& manifest_;
  ColumnWriter<uint64_t> degrees_;
  std::optional<ColumnWriter<double>> weighted_degrees_;
  uint64_t arcs_ = 0;
  uint64_t degree_ = 0;
  double weighted_degree_ = 0;
  double least_ = HUGE_VAL;
  double most_ = -HUGE_VAL;
};

}  // namespace

template <class Record>
void write_rows(Workspace& workspace, SortedRuns<Record>& runs, Draft& draft) {
  workspace.progress->begin("writing rows", runs.size(), Progress::Unit::kEdges);
  const auto rows = draft.create(Part::kRows);
  const auto weights = kHasWeight<Record> ? draft.create(Part::kRowWeights) : nullptr;
  DegreeWriter<Record> degrees(draft);

  const uint64_t memory = workspace.memory.available() / 4;
  const size_t workers = workspace.workers_for(memory, 2 * BlockSealer::kZstdCost);
  const size_t batch_size = SortedRuns<Record>::batch_size_for(memory, workers);
  std::vector<RowEncoder<Record>> encoders;
  encoders.reserve(workers);
  while (encoders.size() < workers)
    encoders.emplace_back(workspace.memory, draft.manifest, batch_size);

  runs.merge({workers, batch_size,
              [&](size_t worker, std::span<const Record> batch) { encoders[worker].encode(batch); },
              [&](size_t worker, std::span<const Record> batch) {
                encoders[worker].write(*rows, weights.get());
                degrees.add(batch);
                workspace.progress->advance(batch.size());
              }});
  draft.finish(Part::kRows, *rows);
  if (weights) draft.finish(Part::kRowWeights, *weights);
  degrees.finish();
}

template void write_rows(Workspace&, SortedRuns<uint64_t>&, Draft&);
template void write_rows(Workspace&, SortedRuns<KeyValue>&, Draft&);

}  // namespace windrow
