#pragma once

#include <memory>

#include "windrow/network/address.h"
#include "windrow/network/frame.h"

namespace windrow {

/// Why the host cannot be found; empty if it can. This may take seconds.
std::string look_up_host(const Address& address);

/// A port that is open, though nothing accepts its connections yet. It survives a fork.
class Listener {
 public:
  /// Port 0 takes any. Debian maps a machine's own name to loopback, where no other machine could
  /// reach it. So with a secret, such a name stands for all of this machine's addresses, as does
  /// one that is not known yet if that `may_wait`. Throws `NetworkError`, and `UsageError` if the
  /// address needs a secret.
  Listener(Address address, const NetworkOptions& options, bool may_wait = false);
  Listener(Listener&& other) noexcept
      : address_(std::move(other.address_)),
        ipv6_(other.ipv6_),
        descriptor_(std::exchange(other.descriptor_, -1)) {}
  ~Listener();

  [[nodiscard]] const Address& address() const { return address_; }

 private:
  friend class Network;

  Address address_;
  bool ipv6_ = false;
  int descriptor_ = -1;
};

/// A connection that carries frames. It checks the secret and the protocol version, and ends when
/// the other side falls silent. Thread-safe.
class Link {
 public:
  virtual ~Link() = default;

  /// Queues the frame, however many are waiting. After the end it does nothing.
  virtual void send(Frame frame) = 0;
  /// Ends it at once.
  virtual void drop(const std::string& cause) = 0;
  /// Whether frames wait behind the write under way. Only on the network's thread.
  [[nodiscard]] virtual bool has_backlog() const = 0;
  /// The other side's address.
  [[nodiscard]] virtual const std::string& name() const = 0;
};
using LinkPointer = std::shared_ptr<Link>;

struct LinkEnd {
  enum class Kind {
    kUnreachable,  ///< Nothing answered.
    kStranger,     ///< What answered did not know the protocol or the secret.
    kOtherVersion,
    kSilent,
    kClosed,  ///< After it had been open.
  };
  Kind kind;
  std::string cause;
};

/// Called on the network's thread, so they must be quick. An exception drops the link.
struct LinkEvents {
  /// Optional. While it returns false, new connections wait.
  std::function<bool()> has_room = {};
  /// Optional. Before the other side has shown who it is.
  std::function<void(const LinkPointer&)> accepted = {};
  /// Optional. With the other side's greeting.
  std::function<void(const LinkPointer&, Bytes)> opened = {};
  std::function<void(const LinkPointer&, Frame)> frame = {};
  /// Optional. All that was queued has been written.
  std::function<void(const LinkPointer&)> drained = {};
  std::function<void(const LinkPointer&, const LinkEnd&)> ended = {};
};

/// A thread that runs links over TCP. With a secret they use TLS 1.3, with it as a pre-shared key.
class Network {
 public:
  /// The memory of a link without its frames.
  static constexpr uint64_t kLinkCost = 128 * 1024;

  Network(const NetworkOptions& options, Blob greeting, LinkEvents events);
  ~Network();

  void accept_from(Listener listener);

  /// Throws `NetworkError` for an unknown host, and `UsageError` if the address needs a secret.
  LinkPointer dial(const Address& address);

  /// Runs `task` on the network's thread.
  void post(std::function<void()> task);

  /// Gives queued frames a moment to leave, and ends the thread. No event follows.
  void stop();

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace windrow
