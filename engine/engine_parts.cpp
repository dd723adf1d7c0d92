// The members of `Engine` for a graph that is spread over several parts.
#include "windrow/engine/engine.h"
#include "windrow/engine/parts/remote_rows.h"

namespace windrow {

namespace {

/// Runs `undo` however a scope ends.
template <class Undo>
struct Finally {
  Undo undo;
  ~Finally() { undo(); }
};
template <class Undo>
Finally(Undo) -> Finally<Undo>;

}  // namespace

void Engine::join_parts() {
  if (options_.cluster == nullptr && options_.servers == nullptr) return store_.require_whole();
  ownership_ = std::make_unique<Ownership>(workspace_, store_);
  if (options_.cluster != nullptr) {
    halos_ = std::make_unique<Halos>(Halos::of(workspace_, store_, *ownership_));
  } else {
    alone_ = true;
    others_ = std::make_unique<OtherParts>(OtherParts{*ownership_, *options_.servers});
  }
}

void Engine::add_owned(Frontier& vertices) const {
  vertices.add_all();
  keep_owned(vertices);
}

void Engine::keep_owned(Frontier& vertices) const {
  if (ownership() != nullptr) vertices.intersect(ownership()->core());
}

void Engine::require_one_machine(const std::string& program) const {
  if (cluster() != nullptr)
    throw UsageError(program + " runs on one machine only; give it the whole store");
}

void Engine::alone(const std::function<void()>& body) {
  const Finally restore{
      [this, before = std::exchange(root_.alone_, true)] { root_.alone_ = before; }};
  body();
}

void Engine::connect(Rows& rows) const {
  if (graph().membership) rows.set_reach(root_.ownership_->core(), others_.get());
}

Handler Engine::serve_rows(bool weights) {
  served_ = &rows(weights);
  return served_->serve(*root_.ownership_);
}

void Engine::with_all_rows(bool weights, const std::function<void()>& body) {
  Cluster* ranks = cluster();
  if (ranks == nullptr) return body();
  const auto reconnect = [this] {
    for (const auto& rows : rows_) {
      if (rows) connect(*rows);
    }
  };
  const Cluster::Serving serving(*ranks, Service::kRows, serve_rows(weights));
  const Finally restore{[&] {
    served_ = nullptr;
    others_.reset();
    reconnect();
  }};
  const uint64_t longest = combine_over_ranks(served_->longest_row(), std::ranges::max);
  others_ = std::make_unique<OtherParts>(OtherParts{*root_.ownership_, *ranks, longest});
  make_room(workspace_.memory.limit() / 8);
  reconnect();
  alone(body);
  ranks->barrier();
}

}  // namespace windrow
