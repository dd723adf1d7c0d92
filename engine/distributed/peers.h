// Joins the engine of one part to the processes that hold the other parts.
#pragma once

#include "windrow/engine/engine.h"
#include "windrow/network/cluster.h"

namespace windrow {

// For `EngineOptions::peers`. The arguments must outlive the engine.

/// The other ranks run the same program, rank r on part r.
std::shared_ptr<Peers> peers_in(Cluster& cluster, const VertexDirectory* directory = nullptr);
/// The others only serve their adjacency lists, so the engine is always alone.
std::shared_ptr<Peers> peers_behind(Caller& servers, const VertexDirectory* directory = nullptr);

/// For what sends vertices between ranks as they are. Throws `std::logic_error` on a divided part;
/// see widening.h.
void require_whole_numbers(const Engine& engine);

/// Answers the other parts' requests for adjacency lists, on any one thread.
Handler serve_lists(Engine& engine, bool weights);

/// Collective: each rank runs `body` alone, and can fetch any adjacency list from its owner.
void with_all_lists(Engine& engine, bool weights, const std::function<void()>& body);

}  // namespace windrow
