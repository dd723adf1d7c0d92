#include "windrow/network/server.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"

namespace windrow {

namespace {

/// A frame that is coming in, one that is going out, and a request or its reply.
constexpr uint64_t kVisitorCost = Network::kLinkCost + 3 * kLargestFrame;
/// With their scratch files, these stay below the usual limit of 1,024 open files.
constexpr uint64_t kMostVisitors = 400;

}  // namespace

Server::Server(Workspace& workspace, const NetworkOptions& options,
               std::array<Handler, kServices> handlers)
    : workspace_(workspace),
      handlers_(std::move(handlers)),
      most_visitors_(
          workspace.memory.standing_share({Priority::kMajor, kMostVisitors * kVisitorCost}) /
          kVisitorCost),
      reserved_(workspace.memory, most_visitors_ * kVisitorCost),
      network_(
          options, {},
          {.has_room = [this] { return visitors_.size() < most_visitors_ || idlest(); },
           .accepted = std::bind_front(&Server::admit, this),
           .opened = [this](const LinkPointer& link, Bytes) { visitors_.at(link).greeted = true; },
           .frame = std::bind_front(&Server::take, this),
           .drained = std::bind_front(&Server::send_more, this),
           .ended = [this](const LinkPointer& link, const LinkEnd&) { forget(link); }}) {
  for (size_t i = 0; i < kServices; ++i)
    lanes_[i].emplace(static_cast<Service>(i) == Service::kQueries);
}

Server::~Server() {
  network_.stop();
  if (const std::lock_guard lock(mutex_); true) {
    requests_.clear();
    if (querying_ != nullptr) interrupt_requested = true;
  }
  for (auto& lane : lanes_) lane.reset();
}

LinkPointer Server::idlest() const {
  // Long enough for a client to take its next step.
  constexpr double kLeastIdleSeconds = 0.2;
  LinkPointer found;
  std::pair<bool, double> most{false, 0};
  for (const auto& [link, visitor] : visitors_) {
    // Those that have not greeted, and so not shown the secret, go first.
    const std::pair idleness(!visitor.greeted, visitor.idle.seconds());
    if (!visitor.waiting && idleness.second >= kLeastIdleSeconds && idleness > most)
      std::tie(found, most) = std::pair(link, idleness);
  }
  return found;
}

void Server::admit(const LinkPointer& link) {
  if (visitors_.size() >= most_visitors_) {
    const LinkPointer leaving = idlest();
    (leaving ? leaving : link)->drop("there are too many connections");
    if (!leaving) return;
  }
  visitors_.try_emplace(link);
}

void Server::take(const LinkPointer& link, Frame request) {
  Visitor& visitor = visitors_.at(link);
  expect_well_formed(request.kind == FrameKind::kRequest && !visitor.waiting && !visitor.reply &&
                     !link->has_backlog());
  visitor.waiting = true;
  const auto service = static_cast<size_t>(request.service);
  const std::lock_guard lock(mutex_);
  requests_[link] = std::move(request);
  lanes_[service]->add([this, weak = std::weak_ptr(link)] { work(weak); });
}

void Server::work(const std::weak_ptr<Link>& weak) {
  std::unique_lock lock(mutex_);
  auto waiting = requests_.extract(weak.lock());
  if (waiting.empty()) return;
  const bool is_query = waiting.mapped().service == Service::kQueries;
  if (is_query) querying_ = waiting.key();
  lock.unlock();

  std::shared_ptr<Spill<std::byte>> whole;
  Frame reply = answer(
      [&](Bytes request) {
        const Handler& handler = handlers_[static_cast<size_t>(waiting.mapped().service)];
        if (!handler)
          throw NetworkError("it serves a whole store, and was taken for a part; check " +
                             option("peers"));
        Blob body = handler(request);
        if (body.size() <= kLargestFrame) return body;
        auto spilled = std::make_shared<Spill<std::byte>>(workspace_);
        spilled->append(body);
        whole = std::move(spilled);
        return Blob();
      },
      waiting.mapped());
  if (whole) reply.kind = FrameKind::kReplyStart;

  lock.lock();
  if (is_query) {
    querying_ = nullptr;
    interrupt_requested = false;
  }
  network_.post([this, link = std::move(waiting.key()), first = std::move(reply), whole]() mutable {
    const auto visitor = visitors_.find(link);
    if (visitor == visitors_.end()) return;
    visitor->second = {true, false, {}, whole, 0};
    link->send(std::move(first));
  });
}

void Server::send_more(const LinkPointer& link) {
  Visitor& visitor = visitors_.at(link);
  if (!visitor.reply) return;
  Blob piece(std::min<uint64_t>(visitor.reply->size() - visitor.sent, kLargestFrame));
  visitor.reply->read(std::exchange(visitor.sent, visitor.sent + piece.size()), piece);
  if (visitor.sent == visitor.reply->size()) visitor.reply.reset();
  visitor.idle = {};
  link->send({visitor.reply ? FrameKind::kReplyStart : FrameKind::kReply, 0, std::move(piece)});
}

void Server::forget(const LinkPointer& link) {
  visitors_.erase(link);
  const std::lock_guard lock(mutex_);
  requests_.erase(link);
  if (querying_ == link) interrupt_requested = true;
}

}  // namespace windrow
