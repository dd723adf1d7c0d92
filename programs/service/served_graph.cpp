#include "windrow/programs/service/served_graph.h"

#include "windrow/base/interrupt.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/engine/distributed/widening.h"

namespace windrow {

ServedGraph::Opened::Opened(ServedGraph& graph)
    : engine(graph.workspace_, graph.store_, graph.options_with(nullptr)),
      renumbered(graph.directory_ ? renumber_lists(graph.workspace_, graph.store_) : nullptr),
      renumbered_engine(renumbered
                            ? std::make_unique<Engine>(graph.workspace_, *renumbered,
                                                       graph.options_with(graph.directory_.get()))
                            : nullptr),
      queries(engine, roaming(), graph.features_, graph.answer_memory_),
      lists(engine.graph().membership ? serve_lists(roaming(), true) : nullptr) {
  if (renumbered) {
    engine.reader().share_caches_with(renumbered_engine->reader());
    preload();
  }
}

void ServedGraph::Opened::preload() {
  if (lists) roaming().lists(true).preload();
}

ServedGraph::ServedGraph(Workspace& workspace, const Store& store, const IoOptions& io,
                         Client& servers, FeatureFile* features, uint64_t answer_memory)
    : workspace_(workspace),
      store_(store),
      servers_(servers),
      features_(features),
      answer_memory_(answer_memory),
      io_(io) {
  if (features != nullptr) has_core_rows(*features, store.manifest());
  if (store.manifest().is_divided()) {
    directory_ = std::make_unique<VertexDirectory>(workspace, store, servers);
  } else {
    open();
  }
}

std::array<Handler, kServices> ServedGraph::handlers() {
  std::array<Handler, kServices> all;
  const auto handler_of = [&](Service service) -> Handler& {
    return all[static_cast<size_t>(service)];
  };
  handler_of(Service::kQueries) = [this](Bytes request) { return open().queries.answer(request); };
  if (store_.manifest().membership)
    handler_of(Service::kLists) = [this](Bytes request) { return open().lists(request); };
  if (directory_) {
    handler_of(Service::kPostings) = directory_->postings();
    handler_of(Service::kVertices) = [this](Bytes request) {
      open();
      return directory_->answer(request);
    };
  }
  return all;
}

void ServedGraph::preload() {
  if (opened_) opened_->preload();
}

void ServedGraph::open_if_possible() {
  try {
    open();
  } catch (const NetworkError&) {
    return;  // Another server is not there yet.
  } catch (const Interrupted&) {
    return;
  }
}

IoReport ServedGraph::io() const {
  return opened_ ? opened_->roaming().reader().log().io : IoReport();
}

EngineOptions ServedGraph::options_with(const VertexDirectory* directory) const {
  EngineOptions options;
  options.io = io_;
  options.peers = peers_behind(servers_, directory);
  return options;
}

ServedGraph::Opened& ServedGraph::open() {
  const std::lock_guard lock(opening_);
  if (opened_) return *opened_;
  if (directory_) directory_->meet_peers();
  opened_ = std::make_unique<Opened>(*this);
  return *opened_;
}

}  // namespace windrow
