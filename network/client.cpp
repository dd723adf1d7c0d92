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
  Call& call = calls_.try_emplace(link, Call{peer}).first->second;
  Frame frame{FrameKind::kRequest, 0, std::move(request), service};
  if (service != Service::kParameters) call.repeatable = frame;
  PendingReply reply(call.reply.get_future());
  lock.unlock();
  link->send(std::move(frame));
  return reply;
}

void Client::abandon_calls() {
  const std::lock_guard lock(mutex_);
  for (const auto& [link, call] : std::exchange(calls_, {})) link->drop("the request was given up");
}

void Client::take(const LinkPointer& link, Frame frame) {
  bytes_received_ += sizeof(FrameHeader) + frame.body.size();
  std::unique_lock lock(mutex_);
  const auto found = calls_.find(link);
  expect_well_formed(found != calls_.end() && frame.kind >= FrameKind::kReplyStart &&
                     frame.kind <= FrameKind::kError);
  Blob& received = found->second.received;
  received.insert(received.end(), frame.body.begin(), frame.body.end());
  if (frame.kind == FrameKind::kReplyStart) return;
  Call call = std::move(calls_.extract(found).mapped());
  idle_[call.peer].push_back(link);
  lock.unlock();
  if (frame.kind == FrameKind::kReply) return call.reply.set_value({std::move(call.received)});
  call.reply.set_value({std::move(frame.body), link->name() + ": "});
}

void Client::ended(const LinkPointer& link, const LinkEnd& end) {
  const std::lock_guard lock(mutex_);
  for (auto& links : idle_) std::erase(links, link);
  auto found = calls_.extract(link);
  if (found.empty()) return;
  Call& call = found.mapped();
  try {
    if (end.kind != LinkEnd::Kind::kClosed || !call.repeatable) {
      const bool explained =
          end.kind == LinkEnd::Kind::kStranger || end.kind == LinkEnd::Kind::kOtherVersion;
      throw NetworkError(link->name() + ": " + end.cause +
                         (explained ? "" : "; check that `windrow serve` runs there"));
    }
    found.key() = network_.dial(servers_[call.peer]);
  } catch (const Error& error) {
    return call.reply.set_value({pack_error(error), ""});
  }
  call.received.clear();
  found.key()->send(*std::exchange(call.repeatable, std::nullopt));
  calls_.insert(std::move(found));
}

}  // namespace windrow
