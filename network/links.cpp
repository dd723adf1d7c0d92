// The only file that knows Asio, whose headers are slow to compile.
#include "windrow/network/links.h"

#include <asio/connect.hpp>
#include <asio/dispatch.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/post.hpp>
#include <asio/ssl/context.hpp>
#include <asio/ssl/stream.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <fmt/core.h>
#include <unistd.h>

#include <deque>
#include <optional>
#include <set>
#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/network/silence.h"
#include "windrow/network/tls.h"

namespace windrow {

namespace {

using Tcp = asio::ip::tcp;
using Endpoints = std::vector<Tcp::endpoint>;
/// One type for every handler, so that Asio's templates are compiled once.
using Moved = std::function<void(const asio::error_code&, size_t)>;

Endpoints endpoints_of(const Address& address, asio::error_code& error) {
  asio::io_context context;
  Endpoints endpoints;
  for (const auto& entry : Tcp::resolver(context).resolve(
           address.host, std::to_string(address.port), Tcp::resolver::numeric_service, error))
    endpoints.push_back(entry.endpoint());
  return endpoints;
}

Endpoints resolve(const Address& address, const NetworkOptions& options) {
  asio::error_code error;
  Endpoints endpoints = endpoints_of(address, error);
  if (endpoints.empty())
    throw NetworkError(fmt::format("{}: cannot find this host: {}; check its name", address.text(),
                                   error.message()));
  std::stable_partition(endpoints.begin(), endpoints.end(),
                        [](const Tcp::endpoint& end) { return end.address().is_v4(); });
  for (const Tcp::endpoint& end : endpoints) {
    if (options.secret.empty() && !end.address().is_loopback())
      throw UsageError(address.text() + " is not a loopback address, so it needs a secret; pass " +
                       option("secret-file") + ", with the same file on every machine");
  }
  return endpoints;
}

Tcp::endpoint own_endpoint(const Address& address, const NetworkOptions& options, bool may_wait) {
  asio::error_code no_number;
  asio::ip::make_address(address.host, no_number);
  const bool names_loopback = address.host.find("localhost") != std::string::npos ||
                              address.host.find("loopback") != std::string::npos;
  if (options.secret.empty() || !no_number || names_loopback) return resolve(address, options)[0];
  if (may_wait && !look_up_host(address).empty()) return {Tcp::v4(), address.port};
  const Endpoints endpoints = resolve(address, options);
  const auto reachable = std::ranges::find_if(
      endpoints, [](const Tcp::endpoint& end) { return !end.address().is_loopback(); });
  return reachable != endpoints.end() && reachable->protocol() == endpoints[0].protocol()
             ? *reachable
             : Tcp::endpoint(endpoints[0].protocol(), address.port);
}

class Connection;

/// What the links of one network share. Only its thread touches it, except to post.
struct Shared {
  Shared(const NetworkOptions& given, Blob own_greeting, LinkEvents handlers)
      : options(given), greeting(std::move(own_greeting)), events(std::move(handlers)) {
    if (options.secret.empty()) return;
    tls.emplace(asio::ssl::context::tls);
    key.emplace(options.secret).configure(tls->native_handle());
  }

  NetworkOptions options;
  Blob greeting;
  LinkEvents events;
  std::optional<SharedKeyTls> key;
  std::optional<asio::ssl::context> tls;
  asio::io_context context{1};
  std::set<std::shared_ptr<Connection>> connections;
  bool stopping = false;
};

class Connection final : public Link, public std::enable_shared_from_this<Connection> {
 public:
  Connection(Shared& shared, Tcp::socket socket, std::string name)
      : shared_(shared), socket_(std::move(socket)), name_(std::move(name)) {
    queue({FrameKind::kHello, kProtocolVersion, shared.greeting});
  }

  void send(Frame frame) override {
    asio::dispatch(shared_.context, [self = shared_from_this(), held = std::move(frame)]() mutable {
      self->queue(std::move(held));
    });
  }
  void drop(const std::string& cause) override {
    asio::dispatch(shared_.context, [self = shared_from_this(), cause] { self->end(cause); });
  }
  [[nodiscard]] const std::string& name() const override { return name_; }

  [[nodiscard]] bool has_backlog() const override { return unsent_.size() > writing_; }

  void connect(Endpoints endpoints) {
    shared_.connections.insert(shared_from_this());
    socket_.async_connect(endpoints[0],
                          [this, self = shared_from_this(), endpoints](asio::error_code error) {
                            if (stage_ == Stage::kEnded) return;
                            if (!error) return begin(asio::ssl::stream_base::client);
                            if (endpoints.size() == 1)
                              return end("cannot connect: " + error.message());
                            socket_.close(error);
                            connect({endpoints.begin() + 1, endpoints.end()});
                          });
  }

  void begin(asio::ssl::stream_base::handshake_type side) {
    shared_.connections.insert(shared_from_this());
    stage_ = Stage::kSecuring;
    asio::error_code ignored;
    socket_.set_option(Tcp::no_delay(true), ignored);
    if (!shared_.tls) return greet();
    tls_.emplace(socket_, *shared_.tls);
    // No authority is trusted, so a server that offers a certificate in place of the key fails.
    if (side == asio::ssl::stream_base::client) tls_->set_verify_mode(asio::ssl::verify_peer);
    tls_->async_handshake(side, [this, self = shared_from_this()](const asio::error_code& error) {
      if (stage_ == Stage::kEnded) return;
      if (!error && SharedKeyTls::used_key(tls_->native_handle())) return greet();
      // The other side refuses a key with an alert. One that just hangs up has probably died.
      if (error && error.category() != asio::error::get_ssl_category())
        return end("it closed the connection before greeting; check that it still runs");
      end("it does not share this secret; use the same " + option("secret-file") +
          " on both sides");
    });
  }

  void tick() {
    if (const auto cause = silence_.tick(shared_.options.timeout))
      return end(*cause, LinkEnd::Kind::kSilent);
    if (stage_ == Stage::kOpen && unsent_.empty() && !shared_.stopping) queue({});
  }

  /// Closing outright could discard what the other side has not read yet.
  void finish() {
    asio::error_code ignored;
    if (stage_ != Stage::kOpen) return end("it was closed");
    if (unsent_.empty()) socket_.shutdown(Tcp::socket::shutdown_send, ignored);
  }

 private:
  enum class Stage { kDialling, kSecuring, kGreeting, kOpen, kEnded };
  struct Unsent {
    FrameHeader header;
    Blob body;
  };

  void greet() {
    stage_ = Stage::kGreeting;
    write();
    read();
  }

  void queue(Frame frame) {
    if (stage_ == Stage::kEnded) return;
    unsent_.push_back({FrameHeader::of(frame), std::move(frame.body)});
    if (unsent_.size() == 1 && stage_ >= Stage::kGreeting) write();
  }

  void write() {
    std::vector<asio::const_buffer> buffers;
    for (const Unsent& frame : unsent_) {
      buffers.emplace_back(&frame.header, sizeof(FrameHeader));
      buffers.emplace_back(frame.body.data(), frame.body.size());
    }
    writing_ = unsent_.size();
    const Moved done = [this, self = shared_from_this()](const asio::error_code& error, size_t) {
      // After an error the reader goes on to the end, as the other side may have said why.
      if (error || stage_ == Stage::kEnded) return;
      unsent_.erase(unsent_.begin(),
                    unsent_.begin() + static_cast<ptrdiff_t>(std::exchange(writing_, 0)));
      if (!unsent_.empty()) return write();
      if (shared_.stopping) return finish();
      if (shared_.events.drained) guarded([&] { shared_.events.drained(self); });
    };
    tls_ ? asio::async_write(*tls_, buffers, done) : asio::async_write(socket_, buffers, done);
  }

  void read() {
    const Moved done = [this, self = shared_from_this()](const asio::error_code& error,
                                                         size_t size) {
      if (error) {
        return end(
            stage_ == Stage::kOpen
                ? "it closed the connection"
                : "it closed the connection before greeting; if it has a secret, pass the same " +
                      option("secret-file"));
      }
      if (stage_ == Stage::kOpen) silence_.reset();
      guarded([&] { parser_.advance(size, [&](Frame frame) { take(std::move(frame)); }); });
      if (stage_ != Stage::kEnded) read();
    };
    const MutableBytes room = parser_.room();
    const asio::mutable_buffer buffer(room.data(), room.size());
    tls_ ? tls_->async_read_some(buffer, done) : socket_.async_read_some(buffer, done);
  }

  void take(Frame frame) {
    if (stage_ == Stage::kEnded || shared_.stopping || frame.kind == FrameKind::kPing) return;
    if (stage_ == Stage::kOpen) return shared_.events.frame(shared_from_this(), std::move(frame));
    expect_well_formed(frame.kind == FrameKind::kHello);
    if (frame.tag != kProtocolVersion) {
      return end(fmt::format("it has protocol version {} and this Windrow has {}; install the same "
                             "version on every machine",
                             frame.tag, kProtocolVersion),
                 LinkEnd::Kind::kOtherVersion);
    }
    stage_ = Stage::kOpen;
    silence_.reset();
    if (shared_.events.opened) shared_.events.opened(shared_from_this(), frame.body);
  }

  void guarded(const std::function<void()>& body) {
    try {
      body();
    } catch (const std::exception& error) {
      end(error.what());
    }
  }

  void end(const std::string& cause, std::optional<LinkEnd::Kind> kind = {}) {
    const Stage reached = std::exchange(stage_, Stage::kEnded);
    if (reached == Stage::kEnded) return;
    const auto self = shared_from_this();
    asio::error_code ignored;
    socket_.close(ignored);
    shared_.connections.erase(self);
    if (shared_.stopping) {
      if (shared_.connections.empty()) shared_.context.stop();
      return;
    }
    using enum LinkEnd::Kind;
    shared_.events.ended(self, {reached == Stage::kDialling
                                    ? kUnreachable
                                    : kind.value_or(reached == Stage::kOpen ? kClosed : kStranger),
                                cause});
  }

  Shared& shared_;
  Tcp::socket socket_;
  std::optional<asio::ssl::stream<Tcp::socket&>> tls_;
  std::string name_;
  Stage stage_ = Stage::kDialling;
  FrameParser parser_;
  std::deque<Unsent> unsent_;
  size_t writing_ = 0;  // Frames of those.
  SilenceCounter silence_;
};

}  // namespace

std::string look_up_host(const Address& address) {
  asio::error_code error;
  return endpoints_of(address, error).empty() ? error.message() : "";
}

Listener::Listener(Address address, const NetworkOptions& options, bool may_wait)
    : address_(std::move(address)) {
  const Tcp::endpoint endpoint = own_endpoint(address_, options, may_wait);
  asio::io_context context;
  try {
    Tcp::acceptor acceptor(context, endpoint);
    address_.port = acceptor.local_endpoint().port();
    ipv6_ = endpoint.address().is_v6();
    descriptor_ = acceptor.release();
  } catch (const asio::system_error& error) {
    throw NetworkError(fmt::format(
        "{}: cannot listen here: {}; choose a free port, and an address of this machine",
        address_.text(), error.code().message()));
  }
}

Listener::~Listener() {
  if (descriptor_ >= 0) close(descriptor_);
}

class Network::Loop : public Shared {
 public:
  Loop(const NetworkOptions& given, Blob own_greeting, LinkEvents handlers)
      : Shared(given, std::move(own_greeting), std::move(handlers)) {
    tick();
    thread = std::thread([this] {
      heeds_interrupts = false;
      context.run();
    });
  }

  void accept() {
    if (events.has_room && !events.has_room()) return;
    accepting_ = true;
    acceptor.async_accept([this](asio::error_code error, Tcp::socket socket) {
      // Out of descriptors, perhaps. The next tick tries again.
      accepting_ = false;
      if (error || stopping) return;
      const Tcp::endpoint peer = socket.remote_endpoint(error);
      const auto link = std::make_shared<Connection>(
          *this, std::move(socket), Address{peer.address().to_string(), peer.port()}.text());
      link->begin(asio::ssl::stream_base::server);
      if (events.accepted) events.accepted(link);
      accept();
    });
  }

  void finish() {
    stopping = true;
    asio::error_code ignored;
    acceptor.close(ignored);
    for (const auto& link : std::set(connections)) link->finish();
    if (connections.empty()) context.stop();
  }

  Tcp::acceptor acceptor{context};
  std::thread thread;

 private:
  void tick() {
    timer_.expires_after(std::chrono::milliseconds(SilenceCounter::kTickMilliseconds));
    timer_.async_wait([this](const asio::error_code&) {
      if (stopping && ++last_ticks_ > 2) return context.stop();
      for (const auto& link : std::set(connections)) link->tick();
      if (acceptor.is_open() && !accepting_) accept();
      tick();
    });
  }

  asio::steady_timer timer_{context};
  bool accepting_ = false;
  int last_ticks_ = 0;
};

Network::Network(const NetworkOptions& options, Blob greeting, LinkEvents events) {
  options.check();
  loop_ = std::make_unique<Loop>(options, std::move(greeting), std::move(events));
}

Network::~Network() { stop(); }

void Network::stop() {
  if (!loop_->thread.joinable()) return;
  post([loop = loop_.get()] { loop->finish(); });
  loop_->thread.join();
}

void Network::post(std::function<void()> task) { asio::post(loop_->context, std::move(task)); }

void Network::accept_from(Listener listener) {
  post([loop = loop_.get(), ipv6 = listener.ipv6_,
        descriptor = std::exchange(listener.descriptor_, -1)] {
    loop->acceptor.assign(ipv6 ? Tcp::v6() : Tcp::v4(), descriptor);
    loop->accept();
  });
}

LinkPointer Network::dial(const Address& address) {
  const Endpoints endpoints = resolve(address, loop_->options);
  auto link = std::make_shared<Connection>(*loop_, Tcp::socket(loop_->context), address.text());
  post([link, endpoints] { link->connect(endpoints); });
  return link;
}

}  // namespace windrow
