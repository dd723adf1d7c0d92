#include "windrow/programs/service/served_graph.h"

#include "windrow/base/interrupt.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/engine/distributed/widening.h"

namespace windrow {

ServedGraph::Opened::Opened(ServedGraph& graph)
    : widened(graph.core_
                  ? widen(graph.workspace_, graph.store_, *graph.core_, graph.servers_, true)
                  : nullptr),
      engine(graph.workspace_, widened ? *widened : graph.store_, graph.options_),
      queries(engine, graph.features_, graph.answer_memory_),
      lists(engine.graph().membership ? serve_lists(engine, true) : nullptr) {
  if (widened) preload();
}

void ServedGraph::Opened::preload() {
  if (lists) engine.lists(true).preload();
}

ServedGraph::ServedGraph(Workspace& workspace, const Store& store, const IoOptions& io,
                         Client& servers, FeatureFile* features, uint64_t answer_memory)
    : workspace_(workspace),
      store_(store),
      servers_(servers),
      features_(features),
      answer_memory_(answer_memory) {
  options_.io = io;
  options_.peers = peers_behind(servers);
  if (features != nullptr) has_core_rows(*features, store.manifest());
  if (store.manifest().is_divided()) {
    core_ = post_core(workspace, store);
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
  if (core_) handler_of(Service::kPostings) = std::bind_front(&Postings::answer, core_.get());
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
  return opened_ ? opened_->engine.reader().log().io : IoReport();
}

ServedGraph::Opened& ServedGraph::open() {
  const std::lock_guard lock(opening_);
  if (!opened_) opened_ = std::make_unique<Opened>(*this);
  return *opened_;
}

}  // namespace windrow
