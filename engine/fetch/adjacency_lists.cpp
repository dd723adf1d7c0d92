#include "windrow/engine/fetch/adjacency_lists.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// Vertices that a reader is given at once, and so can look ahead through.
constexpr size_t kFetchBatch = 1 << 14;

std::vector<IndexedFile> index_lists(Workspace& workspace, const Store& store, bool weights) {
  std::vector<IndexedFile> files;
  files.emplace_back(workspace, store.file(StoreFile::kLists));
  if (weights) files.emplace_back(workspace, store.file(StoreFile::kListWeights));
  return files;
}

/// How many adjacency lists of other parts this part can cache: a power of two, or 0 for no cache.
/// Queries mostly meet vertices near the part, so the number grows with the size of its halo.
uint64_t remote_places(const Workspace& workspace, const Manifest& graph,
                       const IoOptions& options) {
  if (graph.has_own_degrees() || options.cache == 0) return 0;
  return std::bit_floor(
      std::min({std::max<uint64_t>(4 * graph.membership->halo, 1 << 16), 2 * graph.vertices,
                workspace.memory.grant({Priority::kMinor}) / sizeof(void*)}));
}

uint64_t most_blocks_of_a_list(std::span<const BlockLocation> index) {
  uint64_t longest = 0;
  uint64_t run = 0;
  for (size_t block = 0; block < index.size(); ++block) {
    const BlockEntry& entry = index[block].entry;
    run = block > 0 && index[block - 1].entry.last == entry.first ? run + 1 : 1;
    longest = std::max(longest, run);
    if (entry.last != entry.first) run = 1;
  }
  return longest;
}

uint64_t vertices_ever(const Manifest& graph) {
  return std::max(graph.vertices, graph.stored_vertices());
}

}  // namespace

uint64_t AdjacencyLists::least_memory(const Workspace& workspace, const Store& store,
                                      bool weights) {
  const uint64_t blocks = store.file(StoreFile::kLists).blocks();
  return (weights ? 2 : 1) * Buffer<BlockLocation>::cost(blocks) + Buffer<void*>::cost(blocks) +
         Buffer<uint64_t>::cost(divide_up(blocks, 64)) +
         BlockDirectory::cost(vertices_ever(store.manifest())) +
         2 * ChangeList::cost(store, StoreFile::kListChanges) +
         workspace.threads * (ListReader::kSmallestRing + kFetchBatch * sizeof(Vertex));
}

AdjacencyLists::AdjacencyLists(Workspace& workspace, const Store& store, const IoOptions& options,
                               bool weights)
    : workspace_(workspace),
      store_(store),
      manifest_(store.manifest()),
      files_(index_lists(workspace, store, weights)),
      changes_(manifest_.pending
                   ? std::make_unique<ChangeList>(workspace, store, StoreFile::kListChanges)
                   : nullptr),
      directory_(workspace.memory, index(), vertices_ever(manifest_)),
      cache_(workspace.memory,
             index().size() +
                 (changes_ ? changes_->index.size() : remote_places(workspace, manifest_, options)),
             options.cache.value_or(UINT64_MAX)),
      // A larger budget would not help a user who has limited the cache.
      watch_(workspace, index().size(), manifest_.block_size,
             options.cache ? HUGE_VAL : options.patience,
             [this] { return cache_.shortfall(cached_size()); }),
      batches_(workspace.memory, workspace.threads * kFetchBatch),
      allow_uring_(options.allow_uring) {
  const size_t ring = std::clamp(
      round_down(workspace.memory.grant({Priority::kMinor}) / workspace.threads, 4 * kSectorSize),
      uint64_t{ListReader::kSmallestRing}, 1 * kMiB);
  while (readers_.size() < workspace.threads) {
    readers_.push_back(std::make_unique<ListReader>(workspace, files_, cache_, directory_,
                                                    manifest_.vertices, ring, options.allow_uring));
    readers_.back()->watch = &watch_;
    if (changes_) readers_.back()->merge(*changes_);
  }
  // Small reads are much cheaper from the system's cache than from the disk.
  choose_files(workspace, files_, options.mode,
               fits_cache() || files_[0].blocks->file().is_cached());
}

void AdjacencyLists::fetch(Frontier& vertices, const ListVisitor& visit) {
  if (vertices.listed()) return reader().read(vertices.list(), visit);
  fetch({0, static_cast<Vertex>(manifest_.vertices)}, visit, 0, &vertices);
}

void AdjacencyLists::fetch(Interval vertices, const ListVisitor& visit, size_t worker,
                           const Frontier* only) {
  const std::span<Vertex> buffer = batches_.span().subspan(worker * kFetchBatch, kFetchBatch);
  const auto read = [&](std::span<const Vertex> batch) { reader(worker).read(batch, visit); };
  if (only == nullptr) only = core_;
  if (only != nullptr) return only->for_each_batch(vertices, buffer, read);
  while (vertices.size() > 0) {
    const auto batch = buffer.first(std::min<size_t>(kFetchBatch, vertices.size()));
    std::iota(batch.begin(), batch.end(), vertices.begin);
    read(batch);
    vertices.begin += static_cast<Vertex>(batch.size());
  }
}

void AdjacencyLists::for_each_stretch(Interval vertices,
                                      const std::function<void(size_t, Interval)>& body) const {
  const auto first_block_from = [&](Vertex vertex) {
    return std::ranges::partition_point(
        index(), [&](const BlockLocation& block) { return block.entry.first < vertex; });
  };
  const std::span<const BlockLocation> blocks(first_block_from(vertices.begin),
                                              first_block_from(vertices.end));
  // Two stretches share a block, and both read it.
  constexpr uint64_t kFewestBlocks = 8;
  const uint64_t step = std::clamp<uint64_t>(
      std::max(blocks.size() / (32 * workspace_.threads),
               std::min<size_t>(blocks.size() / (4 * workspace_.threads), 128)),
      kFewestBlocks, 1024);
  const uint64_t tasks = std::max<uint64_t>(divide_up(blocks.size(), step), 1);
  const auto start_of = [&](uint64_t task) {
    return task == 0       ? vertices.begin
           : task == tasks ? vertices.end
                           : blocks[task * step].entry.first;
  };
  parallel_for(workspace_.threads, tasks, [&](size_t worker, uint64_t task) {
    if (start_of(task) < start_of(task + 1)) body(worker, {start_of(task), start_of(task + 1)});
  });
}

void AdjacencyLists::sweep(const Visitor& visit, const Frontier* only) {
  for_each_stretch({0, static_cast<Vertex>(manifest_.vertices)},
                   [&](size_t worker, Interval vertices) {
                     uint64_t edges = 0;
                     const auto count_and_visit = [&](const AdjacencyList& list) {
                       edges += list.targets.size();
                       visit(worker, list);
                     };
                     fetch(vertices, count_and_visit, worker, only);
                     workspace_.progress->advance(edges);
                   });
}

void AdjacencyLists::decode_into(DecodedLists& lists, Interval vertices) {
  for_each_stretch(vertices, [&](size_t worker, Interval stretch) {
    DecodedLists::Filler filler(lists, stretch);
    if (changes_) {
      fetch(
          stretch,
          [&](const AdjacencyList& list) { filler.append(list.targets, list.weights.data()); },
          worker);
    } else {
      reader(worker).fill(stretch, filler);
    }
    filler.finish();
  });
}

bool AdjacencyLists::decode() {
  if (decoded_) return true;
  if (!manifest_.has_own_degrees() || server_reader_ ||
      manifest_.list_edges() > DecodedLists::kMostEdges ||
      DecodedLists::cost(manifest_, reads_weights()) > cache_.size() + cache_.room())
    return false;
  clear_cache();
  const Interval all{0, static_cast<Vertex>(manifest_.vertices)};
  auto lists = std::make_unique<DecodedLists>(workspace_, store_, reads_weights(), all.end,
                                              manifest_.list_edges());
  lists->lay_out(all);
  decode_into(*lists, all);
  clear_cache();
  decoded_ = std::move(lists);
  for (const auto& reader : readers_) reader->decoded = decoded_.get();
  return true;
}

void AdjacencyLists::clear_cache() {
  const std::lock_guard lock(serving_);
  cache_.clear();
  preloaded_ = false;
  decoded_.reset();
  for (const auto& reader : readers_) reader->decoded = nullptr;
}

uint64_t AdjacencyLists::longest_list() const {
  const uint64_t longest =
      most_blocks_of_a_list(index()) * manifest_.block_size +
      (changes_ ? most_blocks_of_a_list(changes_->index.span()) * kChangesInBlock : 0);
  return std::max(std::min(longest, manifest_.arcs()), longest_elsewhere_);
}

AdjacencyLists::Work AdjacencyLists::estimate(std::span<const Vertex> vertices) const {
  Work work;
  uint64_t from = 0;
  uint64_t counted = 0;
  for (const Vertex vertex : vertices) {
    const BlockRange blocks(index(), vertex, from);
    from = blocks.first;
    for (uint64_t block = blocks.first; block < blocks.end; ++block) {
      const BlockEntry& entry = index()[block].entry;
      work.edges += manifest_.block_size / (uint64_t{entry.last - entry.first} + 1);
      work.reads += block >= counted && !decoded_ && !cache_.holds(block) ? 1 : 0;
    }
    counted = std::max(counted, blocks.end);
  }
  return work;
}

uint64_t AdjacencyLists::cached_size() const {
  // A cached block has a small header, a chunk some waste, and zstd is taken off.
  uint64_t size = index().size() * 8;
  for (const IndexedFile& file : files_)
    size += file.blocks->data_size() * (file.blocks->zstd() ? 2 : 1);
  if (changes_) size += manifest_.pending->changes * sizeof(Change);
  return size + size / 32;
}

bool AdjacencyLists::fits_cache() const {
  return decoded_ || cached_size() <= cache_.size() + cache_.room();
}

void AdjacencyLists::preload() {
  if (!preloaded_ && !decoded_ && fits_cache()) load_blocks([](const BlockEntry&) { return true; });
}

void AdjacencyLists::preload_short_lists(uint64_t left_free) {
  if (preloaded_ || decoded_) return;
  cache_.leave_free(left_free);
  std::vector<uint64_t> bytes_by_span(kBlockSize);
  for (const IndexedFile& file : files_) {
    for (const BlockLocation& block : file.index)
      bytes_by_span[std::min<size_t>(block.entry.last - block.entry.first, kBlockSize - 1)] +=
          block.entry.size * (file.blocks->zstd() ? 2 : 1);
  }
  size_t least = kBlockSize;
  for (uint64_t bytes = 0; least > 0 && bytes + bytes_by_span[least - 1] <= cache_.room();)
    bytes += bytes_by_span[--least];
  load_blocks([&](const BlockEntry& entry) { return entry.last - entry.first >= least; });
}

void AdjacencyLists::load_blocks(const std::function<bool(const BlockEntry&)>& wanted) {
  preloaded_ = true;
  constexpr size_t kStretch = 4096;
  parallel_for(workspace_.threads, divide_up(index().size(), kStretch),
               [&](size_t worker, uint64_t task) {
                 std::vector<Vertex> one_from_each;
                 for (const BlockLocation& block : index().subspan(
                          task * kStretch, std::min(kStretch, index().size() - task * kStretch))) {
                   if (wanted(block.entry) &&
                       (one_from_each.empty() || one_from_each.back() < block.entry.last))
                     one_from_each.push_back(block.entry.last);
                 }
                 reader(worker).load(one_from_each);
               });
}

void AdjacencyLists::set_reach(const Frontier& core, const OtherParts* others) {
  core_ = others != nullptr ? nullptr : &core;
  longest_elsewhere_ = others != nullptr ? others->longest_list : 0;
  for (const auto& reader : readers_) reader->set_reach(others);
}

void AdjacencyLists::prepare_to_serve() {
  if (server_reader_) return;
  server_reader_ =
      std::make_unique<ListReader>(workspace_, files_, cache_, directory_, manifest_.vertices,
                                   4 * ListReader::kSmallestRing, allow_uring_);
  server_reader_->fills_cache = false;
}

void AdjacencyLists::serve(const std::function<void(ListReader&)>& answer) {
  const std::lock_guard lock(serving_);
  answer(*server_reader_);
}

IoReport AdjacencyLists::report() const {
  return {reader().backend(), files_[0].direct != nullptr,
          decoded_ ? decoded_->bytes() : cache_.size()};
}

std::optional<AdjacencyList> ListJoiner::keep(const AdjacencyList& piece) {
  if (piece.targets.size() > targets_.size() - size_)
    throw std::logic_error("an adjacency list outgrew its index");
  std::copy(piece.targets.begin(), piece.targets.end(), targets_.data() + size_);
  if (weights_.size() > 0)
    std::copy(piece.weights.begin(), piece.weights.end(), weights_.data() + size_);
  size_ += piece.targets.size();
  if (!piece.last) return std::nullopt;
  const size_t size = std::exchange(size_, 0);
  return AdjacencyList{piece.source, targets_.first(size),
                       weights_.first(std::min(size, weights_.size()))};
}

}  // namespace windrow
