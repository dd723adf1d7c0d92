#include "windrow/storage/sharder/packed_runs.h"

#include <numeric>

#include "windrow/base/shared.h"

namespace windrow {
namespace {

constexpr unsigned kMostCellBits = 10;
constexpr uint64_t kMostCells = 1 << 18;
/// With more, a batch would be read in too small pieces.
constexpr uint64_t kMostRuns = 256;
constexpr size_t kBatchesAhead = 16;
constexpr size_t kMostBucketsInBatch = 4096;
/// A batch's edges as they are read, sorted and unpacked.
constexpr size_t kBatchBytes = 2 * sizeof(uint32_t) + sizeof(uint64_t);

/// The widest buckets that are sure to have at most `most` edges, or to be of one vertex.
unsigned bucket_bits(const CellLoads::Cell& cell, unsigned bits, uint64_t most) {
  while (bits > 0 && std::min(cell.load, cell.largest_degree << bits) > most) --bits;
  return bits;
}

uint64_t count_buckets(const CellLoads& loads, uint64_t most) {
  uint64_t count = 0;
  for (const CellLoads::Cell& cell : loads.cells)
    count += uint64_t{1} << (loads.bits - bucket_bits(cell, loads.bits, most));
  return count;
}

}  // namespace

CellLoads::CellLoads(MemoryBudget& memory, uint64_t vertices)
    : target_bits(static_cast<unsigned>(std::bit_width(vertices))),
      bits(std::min(32 - target_bits, kMostCellBits)) {
  const uint64_t count = divide_up(vertices, uint64_t{1} << bits);
  if (count <= kMostCells && Buffer<Cell>::cost(count) <= memory.grant({Priority::kMinor}))
    cells = {memory, count};
}

void CellLoads::add(Vertex first, std::span<const uint64_t> degrees) {
  while (cells.size() > 0 && !degrees.empty()) {
    const size_t left_in_cell = (size_t{1} << bits) - first % (size_t{1} << bits);
    const auto own = degrees.first(std::min(degrees.size(), left_in_cell));
    Cell& cell = cells[first >> bits];
    add_shared(cell.load, std::reduce(own.begin(), own.end()));
    raise_shared(cell.largest_degree, std::ranges::max(own));
    first += own.size();
    degrees = degrees.subspan(own.size());
  }
}

std::unique_ptr<PackedRuns> PackedRuns::plan(Workspace& workspace, const CellLoads& loads,
                                             uint64_t records, size_t block_size,
                                             bool keeps_repeats) {
  if (loads.cells.size() == 0) return nullptr;
  const uint64_t bucket_load = 64 * block_size;
  const uint64_t buckets = count_buckets(loads, bucket_load);
  const uint64_t hub =
      std::ranges::max(loads.cells, {}, &CellLoads::Cell::largest_degree).largest_degree;
  // The table of ids leaves at least this much for runs, and the lists' writer for batches.
  const uint64_t for_each = workspace.memory.grant({Priority::kMajor}) / workspace.threads;
  const uint64_t run =
      std::min({for_each / (sizeof(uint64_t) + sizeof(uint32_t)),
                std::max<uint64_t>(kLongestRun / 2, 2 * records / kMostRuns), kLongestRun});
  if (records > run * kMostRuns || 16 * buckets > run ||
      std::max(hub, bucket_load) * kBatchBytes > for_each)
    return nullptr;
  auto runs = std::make_unique<PackedRuns>(workspace, loads, bucket_load, keeps_repeats);
  runs->longest_run = run;
  return runs;
}

PackedRuns::PackedRuns(Workspace& workspace, const CellLoads& loads, uint64_t bucket_load,
                       bool keeps_repeats)
    : workspace_(workspace),
      target_bits_(loads.target_bits),
      cell_bits_(loads.bits),
      keeps_repeats_(keeps_repeats),
      cells_(workspace.memory, loads.cells.size()),
      totals_(workspace.memory, count_buckets(loads, bucket_load)),
      cell_starts_(workspace.memory, totals_.size()),
      counters_(workspace.memory, workspace.threads * (totals_.size() + 2)),
      file_(workspace, Writers::kMany) {
  uint32_t bucket = 0;
  for (Vertex cell = 0; cell < cells_.size(); ++cell) {
    const unsigned bits = bucket_bits(loads.cells[cell], cell_bits_, bucket_load);
    cells_[cell] = {bucket, bits};
    for (size_t left = size_t{1} << (cell_bits_ - bits); left > 0; --left)
      cell_starts_[bucket++] = cell << cell_bits_;
  }
}

void PackedRuns::add(size_t worker, std::span<uint64_t> buffer, size_t count) {
  const std::span<uint64_t> edges = buffer.first(count);
  const std::span<uint32_t> starts =
      counters_.span().subspan(worker * (totals_.size() + 2), totals_.size() + 2);
  std::ranges::fill(starts, 0);
  const Cell* const cells = cells_.data();
  const unsigned cell_bits = cell_bits_;
  const unsigned target_bits = target_bits_;
  uint32_t* const counts = starts.data() + 2;
  for (uint64_t& edge : edges) {
    const Cell cell = cells[source_of(edge) >> cell_bits];
    const uint32_t place = source_of(edge) & ((1U << cell_bits) - 1);
    const uint64_t bucket = cell.first_bucket + (place >> cell.bucket_bits);
    ++counts[bucket];
    edge = bucket << 32 | uint64_t{place} << target_bits | target_of(edge);
  }
  std::unique_lock lock(mutex_);
  std::transform(totals_.begin(), totals_.end(), counts, totals_.begin(), std::plus());
  lock.unlock();

  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  uint32_t* const next = starts.data() + 1;
  auto* const packed = reinterpret_cast<std::byte*>(buffer.data() + count);
  for (size_t i = 0; i < count; ++i) {
    constexpr size_t kEdgesAhead = 24;
    if (i + kEdgesAhead < count)
      prefetch(packed, sizeof(uint32_t) * next[edges[i + kEdgesAhead] >> 32]);
    store(packed + sizeof(uint32_t) * next[edges[i] >> 32]++, static_cast<uint32_t>(edges[i]));
  }
  const uint64_t position = file_.reserve(totals_.size() + 1 + count);
  file_.write(position, starts.first(totals_.size() + 1));
  file_.write(position + totals_.size() + 1, {reinterpret_cast<uint32_t*>(packed), count});
  lock.lock();
  runs_.push_back(position);
  size_ += count;
}

struct PackedRuns::Batch {
  Buffer<uint32_t> piece;
  Buffer<uint32_t> packed;
  Buffer<uint64_t> records;
  size_t first_bucket = 0;
  size_t end_bucket = 0;
  bool reads_ahead = false;
  std::span<const uint64_t> sorted = {};
};

std::span<const uint64_t> PackedRuns::sort(Batch& batch) const {
  const size_t buckets = batch.end_bucket - batch.first_bucket;
  std::vector<uint32_t> starts(buckets + 1);
  std::vector<uint64_t> ends(buckets);  // Of what each bucket has so far.
  std::exclusive_scan(&totals_[batch.first_bucket], &totals_[batch.first_bucket] + buckets,
                      ends.begin(), uint64_t{0});
  for (const uint64_t run : runs_) {
    file_.read(run + batch.first_bucket, starts);
    const uint64_t position = run + totals_.size() + 1 + starts[0];
    const std::span<uint32_t> piece = batch.piece.first(starts.back() - starts[0]);
    if (piece.empty()) continue;
    if (batch.reads_ahead)
      file_.advise(position, 2 * kBatchesAhead * piece.size(), File::Advice::kPrefetch);
    file_.read(position, piece);
    for (size_t i = 0; i < buckets; ++i) {
      const uint32_t count = starts[i + 1] - starts[i];
      std::copy_n(piece.data() + (starts[i] - starts[0]), count, batch.packed.data() + ends[i]);
      ends[i] += count;
    }
  }
  uint64_t* out = batch.records.data();
  const unsigned bits = target_bits_;
  const uint64_t mask = (uint64_t{1} << bits) - 1;
  for (size_t i = 0; i < buckets; ++i) {
    const size_t count = totals_[batch.first_bucket + i];
    const std::span<uint32_t> packed(batch.packed.data() + ends[i] - count, count);
    if (!std::ranges::is_sorted(packed)) sort_vertices(packed);
    const uint64_t first = cell_starts_[batch.first_bucket + i];
    for (const uint64_t edge : packed) *out++ = (first + (edge >> bits)) << 32 | (edge & mask);
  }
  const std::span<uint64_t> records(batch.records.data(), out);
  return keeps_repeats_ ? records : records.first(add_up_repeats(records));
}

void PackedRuns::merge(const SortedRuns<uint64_t>::Sink& sink) {
  const uint64_t capacity = std::max<uint64_t>(std::ranges::max(totals_), sink.batch_size);
  MemoryBudget& memory = workspace_.memory;
  const size_t workers =
      std::min(sink.workers,
               workspace_.workers_for(memory.available(), capacity * kBatchBytes + 3 * kPageSize));
  std::vector<Batch> batches;
  while (batches.size() < workers)
    batches.push_back({{memory, capacity}, {memory, capacity}, {memory, capacity}});
  size_t bucket = 0;
  size_t taken = 0;
  const Pipeline pipeline{
      [&](size_t worker) {
        Batch& batch = batches[worker];
        if (bucket == totals_.size()) return false;
        batch.first_bucket = bucket;
        uint64_t count = totals_[bucket++];
        while (bucket < std::min(totals_.size(), batch.first_bucket + kMostBucketsInBatch) &&
               (count += totals_[bucket]) <= sink.batch_size)
          ++bucket;
        batch.end_bucket = bucket;
        batch.reads_ahead = taken++ % kBatchesAhead == 0;
        return true;
      },
      [&](size_t worker) { sink.work(worker, batches[worker].sorted = sort(batches[worker])); },
      [&](size_t worker) { sink.commit(worker, batches[worker].sorted); }};
  pipeline.run(workers);
}

}  // namespace windrow
