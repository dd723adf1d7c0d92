#include "windrow/engine/distributed/peers.h"

#include "windrow/base/finally.h"
#include "windrow/engine/distributed/remote_lists.h"
#include "windrow/engine/distributed/vertex_directory.h"

namespace windrow {
namespace {

class NetworkPeers final : public Peers {
 public:
  NetworkPeers(Caller& caller, Cluster* cluster, const VertexDirectory* directory)
      : caller_(caller), cluster_(cluster), directory_(directory) {}

  [[nodiscard]] Cluster* cluster() const override { return cluster_; }
  [[nodiscard]] const VertexDirectory* directory() const override { return directory_; }
  [[nodiscard]] const OwnerMap* owners() const override {
    return directory_ != nullptr ? &directory_->vertex_owners() : nullptr;
  }

  [[nodiscard]] Blob gather(Bytes own) const override {
    Packer all;
    for (const Blob& blob : cluster_->gather_alike({own.begin(), own.end()})) all.put_bytes(blob);
    return all.take();
  }

  [[nodiscard]] std::unique_ptr<OtherParts> lists(const Ownership& ownership,
                                                  uint64_t longest_list) const override {
    const auto connect = [this, &ownership](Workspace& workspace, bool weights, ListCache& cache,
                                            uint64_t first_place) {
      return std::make_unique<RemoteLists>(workspace, ownership, caller_, weights, cache,
                                           first_place);
    };
    return std::make_unique<OtherParts>(OtherParts{connect, longest_list});
  }

 private:
  Caller& caller_;
  Cluster* cluster_;
  const VertexDirectory* directory_;
};

}  // namespace

std::shared_ptr<Peers> peers_in(Cluster& cluster, const VertexDirectory* directory) {
  return std::make_shared<NetworkPeers>(cluster, &cluster, directory);
}

std::shared_ptr<Peers> peers_behind(Caller& servers, const VertexDirectory* directory) {
  return std::make_shared<NetworkPeers>(servers, nullptr, directory);
}

void require_whole_numbers(const Engine& engine) {
  if (engine.placement().is_divided())
    throw std::logic_error("this program needs its part of the graph widened");
}

Handler serve_lists(Engine& engine, bool weights) {
  require_whole_numbers(engine);
  AdjacencyLists& lists = engine.lists(weights);
  engine.reader().keep_open(&lists);
  lists.prepare_to_serve();
  return [&lists, &ownership = *engine.placement().partition(),
          vertices = engine.vertex_count()](Bytes request) {
    Blob reply;
    lists.serve([&](ListReader& reader) {
      reply = answer_list_request(request, reader, ownership, vertices);
    });
    return reply;
  };
}

void with_all_lists(Engine& engine, bool weights, const std::function<void()>& body) {
  const Placement& placement = engine.placement();
  if (!placement.is_spread()) return body();
  Cluster& cluster = *placement.cluster();
  GraphReader& reader = engine.reader();
  const Cluster::Serving serving(cluster, Service::kLists, serve_lists(engine, weights));
  const Finally restore{[&] {
    reader.keep_open(nullptr);
    reader.set_other_parts(nullptr);
  }};
  const uint64_t longest =
      placement.combine(engine.lists(weights).longest_list(), std::ranges::max);
  reader.set_other_parts(placement.peers().lists(*placement.partition(), longest));
  placement.alone(body);
  cluster.barrier();
}

}  // namespace windrow
