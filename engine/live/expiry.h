#pragma once

#include "windrow/engine/live/live_graph.h"
#include "windrow/storage/input/events/event_file.h"

namespace windrow {

/// When each edge of a `LiveGraph` was last added, so that old ones can be deleted.
class Expiry {
 public:
  Expiry(PagePool& pool, LiveGraph& graph) : graph_(graph), times_(pool), heap_(pool) {}

  /// For an event that adds an edge.
  void stamp(const Event& event, double time);
  /// Forgets the edges that were last added at this time or before, and passes an event that
  /// deletes each to `sink`.
  void expire(double time, const EventSink& sink);

  /// After the graph's own. docs/format.md gives the bytes.
  void persist(Archive& archive);

 private:
  struct Stamp {
    double time;
    Vertex source;
    Vertex target;
    uint64_t type;
  };

  void add(Stamp stamp);
  void push(const Stamp& stamp);
  Stamp pop();
  /// With the time at which its edge was last added.
  Stamp latest(Stamp stamp);

  LiveGraph& graph_;
  EdgeSets times_;          // In place of weights.
  PagedArray<Stamp> heap_;  // One for each edge, earliest first. Its time may be out of date.
  uint64_t size_ = 0;
};

}  // namespace windrow
