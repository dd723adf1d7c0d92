#include "windrow/engine/fetch/list_reader.h"

#include <algorithm>

#include "windrow/base/finally.h"
#include "windrow/base/interrupt.h"
#include "windrow/compression/numbers.h"
#include "windrow/engine/fetch/changed_lists.h"
#include "windrow/storage/format/edge_blocks.h"

namespace windrow {
namespace {

constexpr size_t kMostRequests = 64;
/// How many vertices ahead to prefetch.
constexpr size_t kLead = 4;
/// So many lists of one block are quicker to decode all at once.
constexpr size_t kManyLists = 32;
/// Reading this many unwanted blocks is cheaper than another request.
constexpr uint64_t kLargestHole = 2;

}  // namespace

BlockDirectory::BlockDirectory(MemoryBudget& memory, std::span<const BlockLocation> index,
                               uint64_t vertices)
    : blocks_(memory, vertices / kStretch + 1) {
  uint64_t block = 0;
  for (size_t stretch = 0; stretch < blocks_.size(); ++stretch) {
    while (block < index.size() && index[block].entry.last < stretch * kStretch) ++block;
    blocks_[stretch] = static_cast<uint32_t>(std::min<uint64_t>(block, UINT32_MAX));
  }
}

ListReader::ListReader(Workspace& workspace, std::span<const IndexedFile> files, ListCache& cache,
                       const BlockDirectory& directory, Vertex vertices, size_t ring_size,
                       bool allow_uring)
    : workspace_(workspace),
      files_(files),
      index_(files[0].index.span()),
      cache_(cache),
      directory_(directory),
      vertices_(vertices),
      allow_uring_(allow_uring),
      ring_(workspace.memory, ring_size) {}

ListReader::~ListReader() = default;

void ListReader::merge(const ChangeList& changes) {
  changed_ =
      std::make_unique<ChangedLists>(workspace_, changes, reads_weights(), cache_, index_.size());
}

void ListReader::set_reach(const OtherParts* others) {
  remote_ = others != nullptr ? others->connect(workspace_, reads_weights(), cache_, index_.size())
                              : nullptr;
}

void ListReader::expect(std::span<const Vertex> vertices) {
  if (remote_ && !vertices.empty())
    remote_->expect(vertices.first(std::min(vertices.size(), ForeignLists::kBatchSize)));
}

void ListReader::throw_malformed(size_t which, uint64_t block) const {
  expect_well_formed(block != kRemoteBlock);
  files_[which].blocks->throw_malformed(files_[which].index[block]);
}

/// An adjacency list lies behind two cache misses: its entry in the block's directory, and then its
/// code.
void ListReader::prefetch_lists(Vertex soon, Vertex later) const {
  const auto cached_block_of = [&](Vertex vertex) -> std::optional<uint64_t> {
    uint64_t block = directory_.block_near(vertex);
    block += block < index_.size() && index_[block].entry.last < vertex ? 1 : 0;
    const bool found = block < index_.size() && index_[block].entry.first <= vertex &&
                       vertex <= index_[block].entry.last;
    return found && cache_.holds(block) ? std::optional(block) : std::nullopt;
  };
  if (const auto block = cached_block_of(later))
    cache_.prefetch(*block, list_entry_offset(index_[*block].entry.first, later));
  if (const auto block = cached_block_of(soon))
    prefetch_list(cache_.get(*block)[0], index_[*block].entry.first, index_[*block].entry.last,
                  soon);
}

template <class Visit>
void ListReader::for_each_stored_piece(std::span<const Vertex> vertices, const Visit& visit) {
  ahead_ = {};
  ahead_block_ = 0;
  try {
    uint64_t from = 0;
    for (; !vertices.empty(); vertices = vertices.subspan(1 + std::exchange(visited_ahead_, 0))) {
      check_interrupt();
      // The common case: the adjacency list lies in the same block as the one before, and ends
      // there.
      if (from < index_.size() && index_[from].entry.first <= vertices[0] &&
          vertices[0] < index_[from].entry.last) {
        visit(vertices[0], from, content_of(from, vertices), true);
        continue;
      }
      if (vertices.size() > 2 * kLead) prefetch_lists(vertices[kLead], vertices[2 * kLead]);
      const BlockRange blocks(index_, vertices[0],
                              std::max<uint64_t>(from, directory_.block_near(vertices[0])));
      from = blocks.first;
      if (blocks.first == blocks.end) visit(vertices[0], 0, ListBlock{}, true);
      for (uint64_t block = blocks.first; block < blocks.end; ++block) {
        visit(vertices[0], block, content_of(block, vertices), block + 1 == blocks.end);
      }
    }
    while (!requests_.empty()) retire_oldest();
  } catch (...) {
    queue_.reset();
    requests_.clear();
    throw;
  }
}

template <class Visit>
void ListReader::for_each_piece(std::span<const Vertex> vertices, const Visit& visit) {
  if (!remote_) return for_each_stored_piece(vertices, visit);
  const ForeignLists::Visit visit_remote = [&](Vertex source, const ListBlock& content, bool last) {
    visit(source, kRemoteBlock, content, last);
  };
  while (!vertices.empty()) {
    const size_t size = std::min(vertices.size(), ForeignLists::kBatchSize);
    const auto batch = remote_->open(vertices.first(size));
    vertices = vertices.subspan(size);
    expect(vertices);
    for_each_stored_piece(batch->local,
                          [&](Vertex source, uint64_t block, const ListBlock& content, bool last) {
                            batch->visit_below(source, visit_remote);
                            visit(source, block, content, last);
                          });
    batch->visit_below(UINT32_MAX, visit_remote);
  }
}

template <class Visit>
void ListReader::for_each_current_piece(std::span<const Vertex> vertices, const Visit& stored,
                                        const ListVisitor& merged) {
  if (decoded != nullptr) {
    check_interrupt();
    return decoded->for_each_piece(vertices, merged);
  }
  if (!changed_) return for_each_piece(vertices, stored);
  bool starts = true;
  bool merges = false;
  for_each_stored_piece(
      vertices, [&](Vertex source, uint64_t block, const ListBlock& content, bool last) {
        if (std::exchange(starts, last)) merges = changed_->begin(source);
        if (!merges) return stored(source, block, content, last);
        changed_->add(decode(source, block, content, last, changed_->stored_vertices()), merged);
      });
}

void ListReader::load(std::span<const Vertex> vertices) {
  for_each_stored_piece(vertices, [](Vertex, uint64_t, const ListBlock&, bool) {});
}

void ListReader::fill(Interval vertices, DecodedLists::Filler& filler) {
  const Finally restore{
      [this, before = std::exchange(fills_cache, false)] { fills_cache = before; }};
  const uint64_t first =
      BlockRange(index_, vertices.begin, directory_.block_near(vertices.begin)).first;
  std::vector<Vertex> one_from_each;
  for (uint64_t block = first; block < index_.size() && index_[block].entry.first < vertices.end;
       ++block) {
    const Vertex vertex = std::min(index_[block].entry.last, vertices.end - 1);
    if (one_from_each.empty() || one_from_each.back() < vertex) one_from_each.push_back(vertex);
  }
  uint64_t next = first;
  for_each_stored_piece(one_from_each, [&](Vertex, uint64_t block, const ListBlock& content, bool) {
    if (block < next) return;
    next = block + 1;
    decode_block(block, content);
    const std::span<const Vertex> sources(edges_.sources.data(), edges_.size);
    const size_t begin = std::ranges::lower_bound(sources, vertices.begin) - sources.begin();
    const size_t end = std::ranges::lower_bound(sources, vertices.end) - sources.begin();
    used_edges_ += end - begin;
    filler.append({edges_.targets.data() + begin, end - begin}, weights_.data() + begin);
  });
}

void ListReader::read(std::span<const Vertex> vertices, const ListVisitor& visit) {
  std::span<const Vertex> rest = vertices;
  const auto stored = [&](Vertex source, uint64_t block, const ListBlock& content, bool last) {
    if (vertices.size() >= kManyLists) {
      while (rest[0] < source) rest = rest.subspan(1);
      if (content[0].data() != nullptr && wants_most_of(block, rest))
        return visit_whole(block, content, rest, visit);
    }
    visit(decode(source, block, content, last, vertices_));
  };
  for_each_current_piece(vertices, stored, visit);
}

bool ListReader::wants_most_of(uint64_t block, std::span<const Vertex> vertices) const {
  if (remote_ || changed_) return false;
  const BlockEntry& entry = index_[block].entry;
  const size_t count = std::max<size_t>((entry.last - entry.first) / 2, kManyLists);
  return count <= vertices.size() && vertices[count - 1] < entry.last;
}

void ListReader::decode_block(uint64_t block, const ListBlock& content) {
  const BlockEntry& entry = index_[block].entry;
  if (!decode_list_block(content[0], entry.first, entry.last, vertices_, edges_))
    throw_malformed(0, block);
  if (reads_weights() && numbers::decode(content[1], weights_) != edges_.size)
    throw_malformed(1, block);
}

void ListReader::visit_whole(uint64_t block, const ListBlock& content,
                             std::span<const Vertex> vertices, const ListVisitor& visit) {
  decode_block(block, content);
  const BlockEntry& entry = index_[block].entry;
  std::array<uint16_t, kBlockSize + 1> starts;
  const auto used = std::span(starts).first(entry.last - entry.first + 2);
  std::ranges::fill(used, 0);
  for (size_t i = 0; i < edges_.size; ++i)
    starts[edges_.sources[i] - entry.first + 1] = static_cast<uint16_t>(i + 1);
  uint16_t before = 0;
  for (uint16_t& start : used) start = before = std::max(before, start);

  // The last list may go on in the next block, so it is left to the caller.
  const std::span own(vertices.begin(), std::ranges::lower_bound(vertices, entry.last));
  const bool weights = reads_weights();
  for (const Vertex source : own) {
    const size_t start = starts[source - entry.first];
    const size_t size = starts[source - entry.first + 1] - start;
    visit({source,
           {edges_.targets.data() + start, size},
           {weights_.data() + start, weights ? size : 0}});
  }
  used_edges_ += edges_.size;
  visited_ahead_ = own.size() - 1;
}

void ListReader::read_lazily(std::span<const Vertex> vertices,
                             const std::function<void(const ListPiece&)>& visit) {
  const auto stored = [&](Vertex source, uint64_t block, const ListBlock& content, bool last) {
    if (content[0].data() == nullptr) return visit({source, 0, last, *this, block, content});
    const auto [first, end] = sources_of(block, source);
    const auto size = list_size(content[0], first, end, source);
    if (!size) throw_malformed(0, block);
    used_edges_ += *size;
    visit({source, *size, last, *this, block, content});
  };
  for_each_current_piece(vertices, stored, [&](const AdjacencyList& list) {
    visit({list.source, list.targets.size(), list.last, *this, 0, {}, &list});
  });
}

AdjacencyList ListPiece::decode() const {
  return merged != nullptr ? *merged
                           : reader.decode(source, block, content, last, reader.vertices_);
}

void ListPiece::pick(std::span<const uint32_t> positions, Vertex* targets) const {
  if (positions.empty() || merged != nullptr) {
    for (const uint32_t position : positions) *targets++ = merged->targets[position];
    return;
  }
  const auto [first, end] = reader.sources_of(block, source);
  if (!pick_from_list(content[0], first, end, reader.vertices_, source, positions, reader.targets_,
                      targets))
    reader.throw_malformed(0, block);
}

Bytes ListPiece::copy(MutableBytes buffer) const {
  const auto [first, end] = reader.sources_of(block, source);
  if (!copy_list(content[0], first, end, source, buffer)) reader.throw_malformed(0, block);
  return buffer;
}

inline ListBlock ListReader::content_of(uint64_t block, std::span<const Vertex> rest) {
  if (cache_.holds(block)) return cache_.get(block);
  if (block != held_block_) load_block(block, rest);
  return {held_[0], held_[1]};
}

AdjacencyList ListReader::decode(Vertex source, uint64_t block, const ListBlock& content, bool last,
                                 Vertex bound) {
  if (content[0].data() == nullptr) return {source, {}, {}};
  const auto [first, end] = sources_of(block, source);
  const auto place = decode_list(content[0], first, end, bound, source, targets_);
  if (!place) throw_malformed(0, block);
  used_edges_ += place->size;
  const std::span weights(weights_.data(), files_.size() > 1 ? place->size : 0);
  if (!weights.empty() && !numbers::decode_range(content[1], place->first, weights))
    throw_malformed(1, block);
  return {source, {targets_.data(), place->size}, weights, last};
}

void ListReader::load_block(uint64_t block, std::span<const Vertex> rest) {
  // Requests are left behind where another thread cached their blocks meanwhile.
  while (!requests_.empty() && requests_.front().end_block <= block) retire_oldest();
  if (requests_.empty()) {
    ahead_ = rest;
    ahead_block_ = block;
  }
  request_ahead();
  held_block_ = UINT64_MAX;
  if (requests_.empty() || requests_.front().first_block > block) {  // And this one too.
    for (size_t which = 0; which < files_.size(); ++which) {
      const Bytes content = cache_.get(block)[which];
      held_[which].assign(content.begin(), content.end());
    }
    return;
  }
  const Request& request = oldest_request();
  for (size_t which = 0; which < files_.size(); ++which) {
    const BlockFile& file = *files_[which].blocks;
    const BlockLocation& location = files_[which].index[block];
    const Bytes stored = stored_block(files_, request.first_block, request.end_block,
                                      request.memory.data(), which, block);
    file.verify(location, stored);
    const Bytes content = expander_.content(file, location, stored);
    held_[which].assign(content.begin(), content.end());
  }
  held_block_ = block;
  if (watch != nullptr) watch->count_read(block, std::exchange(used_edges_, 0));
  if (fills_cache) cache_.offer(block, {held_[0], held_[1]});
}

/// The next block of the batch that is not cached. It stays the next until `ahead_block_` passes
/// it.
std::optional<uint64_t> ListReader::next_miss() {
  for (; ahead_block_ < index_.size(); ++ahead_block_) {
    while (!ahead_.empty() && ahead_[0] < index_[ahead_block_].entry.first)
      ahead_ = ahead_.subspan(1);
    if (ahead_.empty()) break;
    if (ahead_[0] > index_[ahead_block_].entry.last) {
      ahead_block_ =
          BlockRange(index_, ahead_[0], std::max(ahead_block_, directory_.block_near(ahead_[0])))
              .first -
          1;
    } else if (!cache_.holds(ahead_block_)) {
      return ahead_block_;
    }
  }
  return std::nullopt;
}

/// The largest free stretch of the ring that follows the newest request.
MutableBytes ListReader::ring_room() const {
  if (requests_.empty()) return ring_.span();
  std::byte* oldest = requests_.front().memory.data();
  std::byte* past_newest = requests_.back().memory.data() + requests_.back().memory.size();
  if (past_newest <= oldest) return {past_newest, oldest};
  const MutableBytes after(past_newest, ring_.end());
  const MutableBytes before(ring_.begin(), oldest);
  return after.size() >= std::min(before.size(), ring_.size() / 4) ? after : before;
}

void ListReader::open_queue() {
  queue_.emplace(files_[0].file(),
                 ReadQueue::Options{
                     .depth = 2 * kMostRequests, .allow_uring = allow_uring_, .most_threads = 8});
}

void ListReader::request_ahead() {
  const size_t largest = std::max(ring_.size() / 4, kSmallestRing);
  bool queued = false;
  while (requests_.size() < kMostRequests) {
    const MutableBytes room = ring_room();
    const auto first = room.size() >= largest ? next_miss() : std::nullopt;
    if (!first) break;
    uint64_t end = ++ahead_block_;
    for (auto next = next_miss();
         next && *next <= end + kLargestHole && sectors_size(files_, *first, *next + 1) <= largest;
         next = next_miss()) {
      end = ++ahead_block_;
    }
    if (!queue_) open_queue();
    queue_blocks(workspace_, *queue_, retired_ + requests_.size(), files_, *first, end,
                 room.data());
    requests_.push_back(
        {*first, end, room.first(sectors_size(files_, *first, end)), files_.size()});
    queued = true;
  }
  if (queued) queue_->submit();
}

const ListReader::Request& ListReader::oldest_request() {
  while (requests_.front().reads_left > 0) --requests_[queue_->wait() - retired_].reads_left;
  return requests_.front();
}

void ListReader::retire_oldest() {
  oldest_request();
  requests_.pop_front();
  ++retired_;
}

}  // namespace windrow
