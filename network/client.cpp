#include "windrow/network/client.h"

#include "windrow/base/sizes.h"

namespace windrow {

Client::Client(std::vector<Address> servers, const NetworkOptions& options)
    : servers_(std::move(servers)),
      network_(options, {},
               {.opened =
                    [](const LinkPointer&, Bytes greeting) {
                      if (!greeting.empty())
                        throw NetworkError("it is a rank of a run, and no server");
                    },
                .frame = std::bind_front(&Client::take, this),
                .ended = std::bind_front(&Client::ended, this)}),
      idle_(servers_.size()) {}

Client::~Client() { network_.stop(); }

PendingReply Client::call(size_t peer, Service service, Blob request) {
  if (request.size() > kLargestFrame)
    throw UsageError("a request to a server can take at most " + format_size(kLargestFrame) +
                     "; ask for less at once");
  std::unique_lock lock(mutex_);
  if (idle_[peer].empty()) idle_[peer].push_back(network_.dial(servers_[peer]));
  const LinkPointer link = std::move(idle_[peer].back());
  idle_[peer].pop_back();
  PendingReply reply(calls_.try_emplace(link, Call{peer}).first->second.reply.get_future());
  lock.unlock();
  link->send({FrameKind::kRequest, 0, std::move(request), service});
  return reply;
}

void Client::abandon_calls() {
  const std::lock_guard lock(mutex_);
  for (const auto& [link, call] : calls_) link->drop("the request was given up");
  calls_.clear();
}

void Client::take(const LinkPointer& link, Frame frame) {
  bytes_received_ += sizeof(FrameHeader) + frame.body.size();
  std::unique_lock lock(mutex_);
  const auto found = calls_.find(link);
  Unpacker::expect(found != calls_.end() && frame.kind >= FrameKind::kReplyStart &&
                   frame.kind <= FrameKind::kError);
  Blob& received = found->second.received;
  received.insert(received.end(), frame.body.begin(), frame.body.end());
  if (frame.kind == FrameKind::kReplyStart) return;
  Call call = std::move(calls_.extract(found).mapped());
  idle_[call.peer].push_back(link);
  lock.unlock();
  if (frame.kind == FrameKind::kReply) return call.reply.set_value(std::move(call.received));
  call.reply.set_exception(unpack_error(frame.body, link->name() + ": "));
}

void Client::ended(const LinkPointer& link, const LinkEnd& end) {
  const std::lock_guard lock(mutex_);
  for (auto& links : idle_) std::erase(links, link);
  const char* remedy = end.kind == LinkEnd::Kind::kUnreachable || end.kind == LinkEnd::Kind::kLost
                           ? "; check that `windrow serve` runs there"
                           : "";
  if (auto call = calls_.extract(link))
    call.mapped().reply.set_exception(
        std::make_exception_ptr(NetworkError(link->name() + ": " + end.cause + remedy)));
}

}  // namespace windrow
