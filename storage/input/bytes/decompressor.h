#pragma once

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// What a codec may use.
struct CodecMeans {
  MemoryBudget& budget;
  uint64_t memory;  ///< In bytes. The libraries take theirs from outside the budget.
  size_t threads = 1;
};

/// Throw `InputError` for compressed input.
[[noreturn]] void refuse_truncated(const InputStream& input);
[[noreturn]] void refuse_damaged(const InputStream& input, std::string_view cause);

/// Reads a compressed file that has one member, or several in a row.
class Decompressor : public ByteSource {
 public:
  explicit Decompressor(std::unique_ptr<InputStream> input) : input_(std::move(input)) {}
  size_t read(MutableBytes into) final;

 protected:
  virtual void start_member() = 0;
  /// Takes some of what the input holds, fills the front of `out`, and shortens `out`. Returns
  /// whether the member goes on.
  virtual bool step(MutableBytes& out) = 0;

  /// `step` for the libraries that share zlib's interface. It leaves the input as it is, and
  /// returns the status of `call` with the number of bytes that were used.
  template <class Stream, class Call>
  auto advance(Stream& stream, MutableBytes& out, const Call& call) const {
    const std::string_view in = input_->held();
    stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(in.data()));
    stream.avail_in = static_cast<decltype(stream.avail_in)>(in.size());
    stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
    stream.avail_out = static_cast<decltype(stream.avail_out)>(out.size());
    const auto status = call();
    out = out.last(stream.avail_out);
    return std::pair(status, in.size() - stream.avail_in);
  }

  [[nodiscard]] InputStream& input() const { return *input_; }

 private:
  std::unique_ptr<InputStream> input_;
  bool inside_member_ = false;
};

std::unique_ptr<ByteSource> gzip_source(std::unique_ptr<InputStream> input,
                                        const CodecMeans& means);
std::unique_ptr<ByteSource> bzip2_source(std::unique_ptr<InputStream> input,
                                         const CodecMeans& means);

}  // namespace windrow
