// gzip (RFC 1952). zlib reads the headers and whatever is unusual, and finds all errors. Long
// stretches of ordinary blocks are decoded on all threads, in batches of `DeflatePiece`s.
#include <zlib.h>

#include <algorithm>
#include <deque>
#include <vector>

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/bytes/decompressor.h"
#include "windrow/storage/input/bytes/deflate_piece.h"

namespace windrow {
namespace {

uint32_t crc_after(uint32_t crc, Bytes text) {
  return static_cast<uint32_t>(
      crc32_z(crc, reinterpret_cast<const Bytef*>(text.data()), text.size()));
}

class Gzip final : public Decompressor {
 public:
  Gzip(std::unique_ptr<InputStream> input, const CodecMeans& means)
      : Decompressor(std::move(input)),
        budget_(means.budget),
        workers_(std::min<uint64_t>(means.threads, means.memory / cost(kLeastShare))),
        largest_share_(
            std::min(kMostShare, means.memory / std::max<size_t>(workers_, 1) / cost(1))),
        share_(largest_share_) {
    if (inflateInit2(&stream_, MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  enum class Stage { kHeader, kBlocks, kBatches, kTrailer };

  // A thread's share of the compressed bytes of a batch. It must span several blocks.
  static constexpr uint64_t kLeastShare = 128 * kKiB;
  static constexpr uint64_t kMostShare = 768 * kKiB;
  /// Room for so many bytes of text for each compressed byte. Shares shrink if that is too little.
  static constexpr uint64_t kExpansion = 8;
  static constexpr uint64_t cost(uint64_t share) {
    return share * (2 + kExpansion * sizeof(uint16_t));
  }

  void start_member() override {
    constexpr int kGzipWrapper = 16;
    inflateReset2(&stream_, MAX_WBITS + kGzipWrapper);
    stage_ = Stage::kHeader;
    crc_ = 0;
    size_ = 0;
    leave_to_zlib_ = 2 * kLeastShare;
  }

  bool step(MutableBytes& out) override {
    if (stage_ == Stage::kBatches && ready_.empty()) decode_batch();
    if (!ready_.empty()) {
      const size_t size = std::min(out.size(), ready_.front().size());
      std::copy_n(ready_.front().data(), size, out.data());
      out = out.subspan(size);
      if ((ready_.front() = ready_.front().subspan(size)).empty()) ready_.pop_front();
      return true;
    }
    if (stage_ != Stage::kBatches) inflate_block(out);
    if (stage_ == Stage::kTrailer) check_trailer();
    return stage_ != Stage::kTrailer;
  }

  void inflate_block(MutableBytes& out) {
    const MutableBytes room = out;
    const auto [status, used] = advance(stream_, out, [&] { return inflate(&stream_, Z_BLOCK); });
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      refuse_damaged(input(), stream_.msg != nullptr ? stream_.msg : zError(status));
    crc_ = crc_after(crc_, room.first(room.size() - out.size()));
    size_ += room.size() - out.size();
    leave_to_zlib_ -= std::min<uint64_t>(leave_to_zlib_, used);

    // zlib tells where it stopped by these bits.
    const bool between_blocks = (stream_.data_type & 128) != 0;
    const bool in_last_block = (stream_.data_type & 64) != 0;
    const unsigned unused_bits = stream_.data_type & 7;
    if (between_blocks && in_last_block) {
      stage_ = Stage::kTrailer;
    } else if (between_blocks && stage_ == Stage::kHeader) {
      inflateReset2(&stream_, -MAX_WBITS);
      stage_ = Stage::kBlocks;
    } else if (between_blocks && workers_ > 1 && leave_to_zlib_ == 0 && used > 0 &&
               size_ >= history_.size()) {
      inflateGetDictionary(&stream_, history_.data(), nullptr);
      stage_ = Stage::kBatches;
      return move_to(8 * used - unused_bits);
    }
    input().skip(used);
  }

  void move_to(uint64_t bit) {
    input().skip(bit / 8);
    first_bit_ = static_cast<int>(bit % 8);
  }

  void decode_batch() {
    if (pieces_.empty()) {
      input().widen(budget_, std::max<size_t>(input().window(), (workers_ + 1) * largest_share_));
      const size_t each = DeflatePiece::kReach + kExpansion * largest_share_;
      room_ = Buffer<uint16_t>(budget_, workers_ * each);
      while (pieces_.size() < workers_)
        pieces_.emplace_back(room_.span().subspan(pieces_.size() * each, each));
    }
    const Bytes bytes = std::as_bytes(std::span(input().ahead(workers_ * share_ + kLeastShare)));
    run_nested_workers(workers_, [&](size_t i) {
      i == 0 ? pieces_[i].decode(bytes, first_bit_, 8 * share_)
             : pieces_[i].search_and_decode(bytes, 8 * share_ * i, 8 * share_ * (i + 1));
    });

    // A piece counts only if it starts exactly where the one before it ends.
    size_t count = 0;
    uint64_t end = first_bit_;
    for (; count < workers_ && pieces_[count].begin() == end && pieces_[count].end() > end;
         ++count) {
      pieces_[count].follow(history_);
      end = pieces_[count].end();
    }
    keep_text(count);
    move_to(end);

    const bool ran_full = std::ranges::any_of(pieces_, &DeflatePiece::is_full);
    const bool can_shrink = ran_full && share_ > largest_share_ / 8;
    share_ = can_shrink ? share_ * 3 / 4 : std::min(share_ + share_ / 64, largest_share_);
    if (count == 0 || (count == 1 && !can_shrink)) return_to_zlib();
  }

  void keep_text(size_t count) {
    ready_.resize(count);
    std::vector<uint32_t> crcs(count);
    run_nested_workers(count,
                       [&](size_t i) { crcs[i] = crc_after(0, ready_[i] = pieces_[i].resolve()); });
    for (size_t i = 0; i < count; ++i) {
      crc_ = static_cast<uint32_t>(
          crc32_combine(crc_, crcs[i], static_cast<z_off_t>(ready_[i].size())));
      size_ += ready_[i].size();
    }
    std::erase_if(ready_, [](Bytes text) { return text.empty(); });
  }

  void return_to_zlib() {
    inflateReset(&stream_);
    inflateSetDictionary(&stream_, history_.data(), DeflatePiece::kReach);
    if (first_bit_ > 0) {
      inflatePrime(&stream_, 8 - first_bit_, static_cast<uint8_t>(input().held()[0]) >> first_bit_);
      input().skip(1);
    }
    stage_ = Stage::kBlocks;
    leave_to_zlib_ = 4 * largest_share_;
  }

  void check_trailer() {
    std::array<uint32_t, 2> trailer{};
    input().ahead(sizeof(trailer));
    if (input().read(std::as_writable_bytes(std::span(trailer))) < sizeof(trailer))
      refuse_truncated(input());
    if (trailer[0] != crc_) refuse_damaged(input(), "incorrect data check");
    if (trailer[1] != static_cast<uint32_t>(size_))
      refuse_damaged(input(), "incorrect length check");
  }

  MemoryBudget& budget_;
  size_t workers_;
  uint64_t largest_share_;
  uint64_t share_;
  z_stream stream_{};
  Stage stage_ = Stage::kHeader;
  // Of the member's text so far.
  uint32_t crc_ = 0;
  uint64_t size_ = 0;
  /// Compressed bytes before the next batch. Short members and odd stretches are not worth one.
  uint64_t leave_to_zlib_ = 0;

  // Between batches.
  int first_bit_ = 0;  // In the input's next byte.
  DeflatePiece::History history_{};
  Buffer<uint16_t> room_;
  std::vector<DeflatePiece> pieces_;
  std::deque<Bytes> ready_;
};

}  // namespace

std::unique_ptr<ByteSource> gzip_source(std::unique_ptr<InputStream> input,
                                        const CodecMeans& means) {
  return std::make_unique<Gzip>(std::move(input), means);
}

}  // namespace windrow
