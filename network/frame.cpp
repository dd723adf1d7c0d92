#include "windrow/network/frame.h"

#include "windrow/base/sizes.h"

namespace windrow {

MutableBytes FrameParser::room() {
  return reads_in_place() ? std::span(frame_.body).subspan(filled_) : MutableBytes(staging_);
}

void FrameParser::advance(size_t size, const std::function<void(Frame)>& take) {
  const bool in_place = reads_in_place();
  if (in_place) filled_ += size;
  feed(Bytes(staging_).first(in_place ? 0 : size), take);
}

void FrameParser::feed(Bytes bytes, const std::function<void(Frame)>& take) {
  const auto fill = [&](MutableBytes into, size_t& filled) {
    const size_t size = std::min(bytes.size(), into.size() - filled);
    std::copy_n(bytes.begin(), size, into.subspan(filled).begin());
    bytes = bytes.subspan(size);
    return (filled += size) == into.size();
  };
  while (true) {
    if (header_filled_ < header_.size()) {
      if (!fill(header_, header_filled_)) return;
      open_frame();
    }
    if (!fill(frame_.body, filled_)) return;
    header_filled_ = filled_ = 0;
    take(std::exchange(frame_, {}));
  }
}

void FrameParser::open_frame() {
  const auto header = load<FrameHeader>(header_.data());
  if (header.magic != FrameHeader::kMagic || header.kind > FrameKind::kNotice ||
      static_cast<size_t>(header.service) >= kServices)
    throw NetworkError(
        "it does not speak Windrow's protocol; check the address, and that both sides have a "
        "secret or neither");
  if (header.size > kLargestFrame)
    throw NetworkError("it sent a frame of more than " + format_size(kLargestFrame));
  frame_ = {header.kind, header.tag, Blob(header.size), header.service};
}

}  // namespace windrow
