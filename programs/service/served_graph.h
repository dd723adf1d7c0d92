#pragma once

#include <mutex>

#include "windrow/network/client.h"
#include "windrow/network/postings.h"
#include "windrow/programs/service/query_service.h"

namespace windrow {

/// The graph behind a server. A divided part is widened first, which takes the other servers. So it
/// is opened once they are there, or when a request needs it.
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

    std::unique_ptr<Store> widened;
    Engine engine;
    QueryService queries;
    Handler lists;
  };

  Opened& open();

  Workspace& workspace_;
  const Store& store_;
  Client& servers_;
  FeatureFile* features_;
  uint64_t answer_memory_;
  EngineOptions options_;
  std::unique_ptr<Postings> core_;
  std::mutex opening_;
  std::unique_ptr<Opened> opened_;
};

}  // namespace windrow
