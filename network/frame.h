#pragma once

#include <array>
#include <functional>

#include "windrow/network/message.h"

namespace windrow {

/// Raised whenever the meaning of a frame changes. The header and `kHello` never do.
inline constexpr uint32_t kProtocolVersion = 4;

inline constexpr size_t kLargestFrame = 256 * 1024;

enum class FrameKind : uint8_t {
  kHello,  ///< First on a connection. Its tag is the protocol version.
  kPing,
  kData,
  kPackedData,  ///< In zstd. Its tag is the size without.
  kCredit,      ///< Its tag is how many bytes of data have been consumed.
  kGather,
  kRequest,     ///< Its tag comes back on the answer.
  kReplyStart,  ///< More of the reply follows.
  kReply,
  kError,    ///< In place of a reply.
  kFailure,  ///< The run is over.
  kGoodbye,  ///< Nothing follows.
  kNotice,   ///< A text for the user.
};

/// Whom a request is for.
enum class Service : uint8_t { kLists, kQueries, kParameters, kEmbeddings, kPostings, kVertices };
inline constexpr size_t kServices = 6;

struct Frame {
  FrameKind kind = FrameKind::kPing;
  uint32_t tag = 0;
  Blob body = {};
  Service service = Service::kLists;
};

/// What goes before each frame's body.
struct FrameHeader {
  static constexpr uint16_t kMagic = 0x5257;

  static FrameHeader of(const Frame& frame) {
    return {kMagic, frame.kind, frame.service, frame.tag, static_cast<uint32_t>(frame.body.size())};
  }

  uint16_t magic;
  FrameKind kind;
  Service service;
  uint32_t tag;
  uint32_t size;
};

/// Cuts a stream of bytes into frames, holding one at a time. Safe on any bytes.
class FrameParser {
 public:
  /// Where the next bytes of the stream go. Never empty.
  MutableBytes room();

  /// `size` bytes have come there. Throws `NetworkError` for what is no frame, or too large a one.
  void advance(size_t size, const std::function<void(Frame)>& take);

  /// The same for bytes that lie elsewhere.
  void feed(Bytes bytes, const std::function<void(Frame)>& take);

 private:
  [[nodiscard]] bool reads_in_place() const {
    return frame_.body.size() - filled_ >= staging_.size();
  }
  void open_frame();

  std::array<std::byte, 4096> staging_;
  std::array<std::byte, sizeof(FrameHeader)> header_;
  size_t header_filled_ = 0;
  Frame frame_;
  size_t filled_ = 0;
};

}  // namespace windrow
