#include "windrow/storage/store/text_ids.h"

#include <algorithm>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// A block is this long at most, unless it holds one text. Smaller ones would be quicker to look
/// into, and make the index larger.
constexpr size_t kTextBlockSize = 8 * kKiB;

size_t texts_in(const BlockEntry& entry) { return size_t{entry.last} - entry.first + 1; }
size_t text_end(const char* block, size_t text) {
  return load<uint16_t>(block + text * sizeof(uint16_t));
}

}  // namespace

TextIdWriter::TextIdWriter(StoreBuilder& builder, size_t workers)
    : builder_(builder), writer_(builder.create(StoreFile::kTexts)) {
  while (sealers_.size() < workers) sealers_.emplace_back(true);
}

Id TextIdWriter::id_index_of_next(std::string_view text) {
  if (count_ > 0 && std::string_view(texts_).substr(last_start_) == text) return count_ - 1;
  if (texts_.size() + text.size() + (ends_.size() + 1) * sizeof(uint16_t) > kTextBlockSize) flush();
  last_start_ = texts_.size();
  texts_ += text;
  ends_.push_back(static_cast<uint16_t>(texts_.size()));
  return count_++;
}

void TextIdWriter::flush() {
  if (ends_.empty()) return;
  const size_t head = ends_.size() * sizeof(uint16_t);
  Block& block = blocks_.emplace_back();
  block.entry = {0, 0, static_cast<uint32_t>(count_ - ends_.size()),
                 static_cast<uint32_t>(count_ - 1)};
  block.bytes.resize(head + texts_.size());
  std::memcpy(block.bytes.data(), ends_.data(), head);
  std::memcpy(block.bytes.data() + head, texts_.data(), texts_.size());
  ends_.clear();
  texts_.clear();
  constexpr size_t kBlocksForEach = 16;
  if (blocks_.size() == kBlocksForEach * sealers_.size()) write_blocks();
}

void TextIdWriter::write_blocks() {
  parallel_for(sealers_.size(), blocks_.size(), [&](size_t worker, uint64_t i) {
    auto& [entry, bytes] = blocks_[i];
    std::ranges::copy(bytes, sealers_[worker].content().begin());
    const SealedBlock sealed = sealers_[worker].seal(bytes.size(), entry.first, entry.last);
    entry = sealed.entry;
    bytes.assign(sealed.stored.begin(), sealed.stored.end());
  });
  for (const Block& block : blocks_) writer_->append({block.entry, block.bytes});
  blocks_.clear();
}

void TextIdWriter::finish() {
  flush();
  write_blocks();
  builder_.finish(StoreFile::kTexts, *writer_);
}

TextIds::TextIds(Workspace& workspace, const Store& store, uint64_t memory)
    : workspace_(workspace),
      file_(store.file(StoreFile::kTexts)),
      count_(store.manifest().length_of(StoreFile::kTexts)),
      index_(file_.load_index(workspace)),
      cached_(workspace.memory, index_.size()),
      cache_(workspace.memory,
             std::max(std::min(memory, index_.size() * kLargestBlock), kLargestBlock)),
      stored_(kLargestBlock) {
  uint64_t next = 0;
  for (const BlockLocation& block : index_) {
    if (block.entry.first != std::exchange(next, block.entry.last + uint64_t{1}))
      file_.throw_malformed(block);
  }
  if (next != count_) throw_damaged(file_.file().name(), "it does not hold an id for each vertex");
}

uint64_t TextIds::usual_size(const Store& store) {
  return store.file(StoreFile::kTexts).blocks() * kTextBlockSize;
}

std::vector<Id> TextIds::window_starts() const {
  std::vector<Id> starts{0};
  const size_t blocks = std::max<size_t>(cache_.size() / kTextBlockSize, 1);
  for (size_t block = blocks; block < index_.size(); block += blocks)
    starts.push_back(index_[block].entry.first);
  return starts;
}

void TextIds::clear_cache() {
  for (const size_t held : std::exchange(held_, {})) cached_[held] = nullptr;
  used_ = 0;
}

const char* TextIds::load_block(size_t block) {
  const BlockLocation& location = index_[block];
  const MutableBytes stored = std::span(stored_).first(location.entry.size);
  file_.file().read(location.offset, stored);
  workspace_.bytes_read += stored.size();
  file_.verify(location, stored);
  const Bytes content = expander_.content(file_, location, stored);
  ++loads_;
  if (used_ + content.size() > cache_.size()) clear_cache();
  char* copy = cache_.data() + used_;
  std::memcpy(copy, content.data(), content.size());

  const size_t count = texts_in(location.entry);
  bool sound = count * sizeof(uint16_t) < content.size() &&
               count * sizeof(uint16_t) + text_end(copy, count - 1) == content.size();
  for (size_t i = 1; sound && i < count; ++i) sound = text_end(copy, i - 1) < text_end(copy, i);
  if (!sound) file_.throw_malformed(location);
  used_ += content.size();
  held_.push_back(block);
  return cached_[block] = copy;
}

std::string_view TextIds::text_of(Id id_index) {
  if (id_index >= count_) throw_damaged(file_.file().name(), "an id has no text");
  if (id_index < index_[last_block_].entry.first || id_index > index_[last_block_].entry.last) {
    last_block_ = static_cast<size_t>(std::partition_point(index_.begin(), index_.end(),
                                                           [&](const BlockLocation& block) {
                                                             return block.entry.last < id_index;
                                                           }) -
                                      index_.begin());
  }
  const char* block =
      cached_[last_block_] != nullptr ? cached_[last_block_] : load_block(last_block_);
  const BlockEntry& entry = index_[last_block_].entry;
  const size_t place = id_index - entry.first;
  const size_t begin = place == 0 ? 0 : text_end(block, place - 1);
  return {block + texts_in(entry) * sizeof(uint16_t) + begin, text_end(block, place) - begin};
}

std::optional<Id> TextIds::id_index_of(std::string_view text) {
  for (uint64_t low = 0, high = count_; low < high;) {
    const uint64_t middle = (low + high) / 2;
    const int order = text_of(middle).compare(text);
    if (order == 0) return middle;
    order < 0 ? low = middle + 1 : high = middle;
  }
  return std::nullopt;
}

}  // namespace windrow
