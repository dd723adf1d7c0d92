#pragma once

#include <future>
#include <optional>
#include <string>

#include "windrow/network/frame.h"

namespace windrow {

/// The answer to a request. An error travels packed, so that no two threads share an exception.
struct Reply {
  Blob body;
  /// Set if `body` is a packed error: the words that go before its message.
  std::optional<std::string> error_prefix = {};
};

/// The answer to a request, on its way.
class PendingReply {
 public:
  PendingReply() = default;
  explicit PendingReply(std::future<Reply> reply) : reply_(std::move(reply)) {}

  /// One that is here already.
  static PendingReply of(Blob body) {
    std::promise<Reply> promise;
    promise.set_value({std::move(body)});
    return PendingReply(promise.get_future());
  }

  [[nodiscard]] bool valid() const { return reply_.valid(); }
  /// Waits for it. Throws what the other side threw, or `NetworkError`.
  Blob get();

 private:
  std::future<Reply> reply_;
};

/// Sends requests to numbered peers. Thread-safe.
class Caller {
 public:
  virtual ~Caller() = default;

  /// `request` has at most `kLargestFrame` bytes.
  virtual PendingReply call(size_t peer, Service service, Blob request) = 0;
};

/// Answers a request, which may be any bytes.
using Handler = std::function<Blob(Bytes)>;

/// The reply of `handler`, or its error.
Frame answer(const Handler& handler, const Frame& request);

}  // namespace windrow
