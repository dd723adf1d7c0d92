#pragma once

#include <mutex>

#include "windrow/network/client.h"
#include "windrow/programs/service/query_service.h"

namespace windrow {

/// The graph behind a server. A divided part must first learn from the other servers which vertices
/// they own. So it is opened once they are there, or when a request needs it.
class ServedGraph {
 public:
  /// `features` may be null. `servers` calls the servers of all parts.
  ServedGraph(Workspace& workspace, const Store& store, const IoOptions& io, Client& servers,
              FeatureFile* features, uint64_t answer_memory);

  /// For all services but the parameters.
  std::array<Handler, kServices> handlers();

  /// Call it before the first request, after all other memory is taken.
  void preload();
  void open_if_possible();

  [[nodiscard]] IoReport io() const;

 private:
  struct Opened {
    explicit Opened(ServedGraph& graph);
    void preload();

    Engine& roaming() { return renumbered_engine ? *renumbered_engine : engine; }

    Engine engine;
    // For a divided part.
    std::unique_ptr<Store> renumbered;
    std::unique_ptr<Engine> renumbered_engine;
    QueryService queries;
    Handler lists;
  };

  [[nodiscard]] EngineOptions options_with(const VertexDirectory* directory) const;
  Opened& open();

  Workspace& workspace_;
  const Store& store_;
  Client& servers_;
  FeatureFile* features_;
  uint64_t answer_memory_;
  IoOptions io_;
  std::unique_ptr<VertexDirectory> directory_;
  std::mutex opening_;
  std::unique_ptr<Opened> opened_;
};

}  // namespace windrow
