#include "windrow/storage/store/write/list_writer.h"

#include <optional>

#include "windrow/base/sizes.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/write/degree_writer.h"

namespace windrow {
namespace {

/// Encodes one worker's batches of edges, and holds the blocks until it is its turn to write.
template <class Record>
class ListEncoder {
 public:
  ListEncoder(MemoryBudget& memory, const Manifest& manifest, size_t batch_size)
      : block_size_(manifest.block_size),
        keys_(EdgeKeys::of(manifest)),
        typed_(!manifest.edge_types.empty()),
        largest_record_((1 + manifest.edge_columns().size()) *
                        (sizeof(BlockEntry) + kLargestBlock)),
        sealer_(manifest.zstd),
        held_(memory, batch_size * sizeof(Record) / 2 + largest_record_) {}

  /// Encodes as much of `batch` as the buffer holds, which is nearly always all.
  void encode(std::span<const Record> batch) {
    while (!batch.empty() && held_.size() - used_ >= largest_record_) {
      const auto block = next_block(batch);
      const EdgeKeys keys = keys_;
      for (size_t i = 0; i < block.size(); ++i) {
        edges_->sources[i] = keys.source(block[i]);
        edges_->targets[i] = keys.target(block[i]);
      }
      edges_->size = block.size();
      hold(encode_list_block(*edges_, sealer_.content()));
      if constexpr (kHasWeight<Record>)
        hold_column(block, [](const Record& edge) { return weight_of(edge); });
      if (typed_) hold_column(block, [&](const Record& edge) { return keys.type(edge); });
      batch = batch.subspan(block.size());
    }
    rest_ = batch;
  }

  /// Writes the whole batch: the adjacency lists to the first of `files`, and each edge column to
  /// the next.
  void write(std::span<const std::unique_ptr<BlockWriter>> files) {
    while (used_ > 0) {
      for (size_t position = 0; position < used_;) {
        for (const auto& file : files) file->append(held_block(position));
      }
      used_ = 0;
      encode(rest_);
    }
  }

 private:
  [[nodiscard]] std::span<const Record> next_block(std::span<const Record> batch) const {
    const auto most = batch.first(std::min(batch.size(), block_size_));
    const Vertex first = keys_.source(most[0]);
    return {most.begin(), std::partition_point(most.begin(), most.end(), [&](const Record& edge) {
              return keys_.source(edge) - first < kBlockSize;
            })};
  }

  template <class Value>
  void hold_column(std::span<const Record> block, const Value& value) {
    std::array<double, kBlockSize> values;
    std::transform(block.begin(), block.end(), values.begin(), value);
    hold(numbers::encode(std::span<const double>(values.data(), block.size()), sealer_.content()));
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
  EdgeKeys keys_;
  bool typed_;
  size_t largest_record_;
  BlockSealer sealer_;
  std::unique_ptr<EdgeArrays> edges_ = std::make_unique<EdgeArrays>();
  Buffer<std::byte> held_;
  size_t used_ = 0;
  std::span<const Record> rest_;
};

/// `deliver` passes all edges, in order, to the sink that it is given.
template <class Record, class Deliver>
void write_sorted_lists(Workspace& workspace, uint64_t edges, const Deliver& deliver,
                        StoreBuilder& builder) {
  workspace.progress->begin("writing adjacency lists", edges, Progress::Unit::kEdges);
  EdgeFiles files(builder, StoreFile::kLists, &EdgeColumn::lists);

  const uint64_t memory = workspace.memory.grant({Priority::kMajor});
  const size_t workers = workspace.workers_for(memory, 2 * BlockSealer::kZstdCost);
  const size_t batch_size = SortedRuns<Record>::batch_size_for(memory, workers);
  DegreeWriter<Record> degrees(builder, workers);
  std::vector<ListEncoder<Record>> encoders;
  encoders.reserve(workers);
  while (encoders.size() < workers)
    encoders.emplace_back(workspace.memory, builder.manifest, batch_size);

  deliver(typename SortedRuns<Record>::Sink{workers, batch_size,
                                            [&](size_t worker, std::span<const Record> batch) {
                                              encoders[worker].encode(batch);
                                              degrees.prepare(worker, batch);
                                            },
                                            [&](size_t worker, std::span<const Record> batch) {
                                              encoders[worker].write(files.writers);
                                              degrees.add(worker, batch);
                                              workspace.progress->advance(batch.size());
                                            }});
  files.finish();
  degrees.finish();
}

template <class Record>
void copy_records(Workspace& workspace, const Store& from, const EdgeFilter<Record>& filter,
                  StoreBuilder& builder) {
  const Manifest& graph = from.manifest();
  const EdgeKeys keys = EdgeKeys::of(graph);
  AdjacencyStream lists(workspace, from, graph.edge_columns());
  size_t next = 0;  // In the block of `lists`.
  const auto fill = [&](std::span<Record> batch) {
    size_t count = 0;
    while (count < batch.size()) {
      if (next == lists.edges().size && (next = 0, !lists.next())) break;
      const EdgeArrays& edges = lists.edges();
      const size_t first = next;
      const size_t size = std::min(edges.size - first, batch.size() - count);
      const std::span<Record> piece = batch.subspan(count, size);
      const EdgeKeys local = keys;
      const bool typed = keys.type_bits > 0;
      for (size_t i = 0; i < size; ++i) {
        piece[i] = edge_record<Record>(local.key(edges.sources[first + i], edges.targets[first + i],
                                                 typed ? lists.values().type(first + i) : 0),
                                       kHasWeight<Record> ? lists.values().weight(first + i) : 1);
      }
      next += size;
      count += size;
    }
    return batch.first(count);
  };
  const auto deliver = [&](const typename SortedRuns<Record>::Sink& sink) {
    const Buffer<Record> buffers(workspace.memory, sink.workers * sink.batch_size);
    std::vector<std::span<Record>> batches(sink.workers);
    Pipeline{[&](size_t worker) {
               batches[worker] =
                   fill(buffers.span().subspan(worker * sink.batch_size, sink.batch_size));
               return !batches[worker].empty();
             },
             [&](size_t worker) {
               std::span<Record>& batch = batches[worker];
               const size_t read = batch.size();
               batch = batch.first(filter(batch));
               workspace.progress->advance(read - batch.size());
               sink.work(worker, batch);
             },
             [&](size_t worker) { sink.commit(worker, batches[worker]); }}
        .run(sink.workers);
  };
  write_sorted_lists<Record>(workspace, graph.list_edges(), deliver, builder);
}

}  // namespace

template <class Record>
void write_lists(Workspace& workspace, SortedRuns<Record>& runs, StoreBuilder& builder) {
  write_sorted_lists<Record>(
      workspace, runs.size(), [&](const auto& sink) { runs.merge(sink); }, builder);
}

template <class Record>
void write_lists(Workspace& workspace, uint64_t work,
                 const std::function<void(const typename SortedRuns<Record>::Sink&)>& deliver,
                 StoreBuilder& builder) {
  write_sorted_lists<Record>(workspace, work, deliver, builder);
}

template void write_lists<uint64_t>(Workspace&, uint64_t,
                                    const std::function<void(const SortedRuns<uint64_t>::Sink&)>&,
                                    StoreBuilder&);
template void write_lists<KeyValue>(Workspace&, uint64_t,
                                    const std::function<void(const SortedRuns<KeyValue>::Sink&)>&,
                                    StoreBuilder&);
template void write_lists(Workspace&, SortedRuns<uint64_t>&, StoreBuilder&);
template void write_lists(Workspace&, SortedRuns<KeyValue>&, StoreBuilder&);

void copy_lists(Workspace& workspace, const Store& from, StoreBuilder& builder) {
  const auto keep_all = [](auto edges) { return edges.size(); };
  from.manifest().weighted ? filter_lists<KeyValue>(workspace, from, keep_all, builder)
                           : filter_lists<uint64_t>(workspace, from, keep_all, builder);
}

template <class Record>
void filter_lists(Workspace& workspace, const Store& from, const EdgeFilter<Record>& filter,
                  StoreBuilder& builder) {
  copy_records(workspace, from, filter, builder);
}

template void filter_lists(Workspace&, const Store&, const EdgeFilter<uint64_t>&, StoreBuilder&);
template void filter_lists(Workspace&, const Store&, const EdgeFilter<KeyValue>&, StoreBuilder&);

}  // namespace windrow
