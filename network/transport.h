#pragma once

#include <memory>

#include "windrow/base/progress.h"
#include "windrow/network/links.h"

namespace windrow {

/// Moves frames between the ranks of a run. Those from one rank to another keep their order.
class Transport {
 public:
  /// Called on the transport's thread.
  struct Events {
    std::function<void(size_t peer, Frame)> frame;
    /// What each rank gave to `gather`.
    std::function<void(std::vector<Blob>)> gathered;
    std::function<void(size_t peer, const std::string& cause)> lost;
  };

  virtual ~Transport() = default;

  [[nodiscard]] virtual size_t rank() const = 0;
  [[nodiscard]] virtual size_t size() const = 0;
  /// For messages: "rank 1 (host:7000)".
  [[nodiscard]] virtual std::string name_of(size_t peer) const = 0;
  /// Whether that rank is known to be on this machine.
  [[nodiscard]] virtual bool is_near(size_t peer) const = 0;
  /// The memory that it and its libraries take.
  [[nodiscard]] virtual uint64_t cost() const = 0;

  /// Returns once all ranks are connected. Throws `NetworkError`.
  virtual void start(Events events) = 0;
  /// Thread-safe, and never blocks.
  virtual void send(size_t peer, Frame frame) = 0;
  /// Every rank calls it; again only after `gathered`.
  virtual void gather(Blob own) = 0;
  /// No event follows. `orderly` says that every rank has said goodbye.
  virtual void stop(bool orderly) = 0;
};

/// TCP between every two ranks. They may start in any order, within five times the timeout.
/// `while_waiting` can end that wait, by throwing.
std::unique_ptr<Transport> socket_transport(std::vector<Address> peers, size_t rank,
                                            Listener listener, const NetworkOptions& options,
                                            Progress& progress,
                                            std::function<void()> while_waiting = {});

/// Between the processes that `mpirun` started; once in a process. Throws `UsageError` in a build
/// without MPI.
std::unique_ptr<Transport> mpi_transport(const NetworkOptions& options);

}  // namespace windrow
