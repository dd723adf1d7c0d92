#include "windrow/network/calls.h"

#include "windrow/base/interrupt.h"

namespace windrow {

Blob PendingReply::get() {
  while (reply_.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
    check_interrupt();
  Reply reply = reply_.get();
  if (reply.error_prefix) throw_packed_error(reply.body, *reply.error_prefix);
  return std::move(reply.body);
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
