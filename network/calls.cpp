#include "windrow/network/calls.h"

#include "windrow/base/interrupt.h"

namespace windrow {

Blob PendingReply::get() {
  while (reply_.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
    check_interrupt();
  return reply_.get();
}

Frame answer(const Handler& handler, const Frame& request) {
  try {
    if (!handler)
      throw UsageError(
          "this server does not answer such requests; windrow.connect is for `serve`, and "
          "windrow.connect_stream for `stream --serve`");
    return {FrameKind::kReply, request.tag, handler(request.body)};
  } catch (const std::exception& error) {
    return {FrameKind::kError, request.tag, pack_error(error)};
  }
}

}  // namespace windrow
