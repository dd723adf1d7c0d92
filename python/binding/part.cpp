// One part of a graph, joined to the ranks that train on the others.
#include <fmt/core.h>

#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/features/dealt_rows.h"
#include "windrow/python/binding/matrices.h"

namespace windrow::python {
namespace {

/// A rank's port, which is open before the ranks have told each other their addresses.
struct Door {
  Door(const std::string& address, const std::string& secret, double timeout)
      : options{.secret = secret, .timeout = timeout} {
    options.check();
    listener.emplace(Address::parse(address), options);
  }

  NetworkOptions options;
  std::optional<Listener> listener;
};

std::unique_ptr<Cluster> join_ranks(Door& door, const std::vector<Address>& peers, size_t rank,
                                    Workspace& workspace, const Store& part) {
  const Manifest& graph = part.manifest();
  if (!graph.membership && peers.size() == 1) return nullptr;
  if (!graph.membership)
    throw UsageError(part.path() + " is a whole store; split it with `windrow partition` first");
  if (graph.membership->parts != peers.size() || graph.membership->part != rank) {
    throw UsageError(fmt::format(
        "{} is part {} of {}, and this is rank {} of {}; start a rank for each part, in order",
        part.path(), graph.membership->part, graph.membership->parts, rank, peers.size()));
  }
  return std::make_unique<Cluster>(
      workspace.memory,
      socket_transport(peers, rank, std::move(door.listener.value()), door.options,
                       *workspace.progress),
      Cluster::Identity{{"graph", fmt::format("partition {:016x}", graph.membership->partition)}});
}

Array<int64_t> whole_rows(Graph& self) {
  return to_numpy(self.use([](Session& session) {
    std::vector<int64_t> rows;
    for_each_own_row(session.engine, false,
                     [&](const IdRowReader& own) { rows.push_back(own.id_index()); });
    return rows;
  }));
}

nb::object deal_features(Graph& self, const std::string& features, const Destination& path) {
  return result_of(self, [&](Session& session, MatrixResult& result) {
    agree_on_pass(session, "features");
    const auto rows = open_rows(session.engine, features);
    result.stream(session, rows->shape(), path,
                  [&](RowOutput& to) { map_rows(session.engine, {rows.get()}, {&to}); });
  });
}

}  // namespace

void bind_part(nb::module_& module, nb::class_<Graph>& graph) {
  nb::class_<Door>(module, "Door")
      .def(nb::init<const std::string&, const std::string&, double>())
      .def("address", [](const Door& self) { return self.listener.value().address().text(); });
  graph.def("__init__", [](Graph* self, const std::string& path, const Resources& resources,
                           bool use_weights, uint64_t largest_state, Door& door,
                           const std::vector<std::string>& addresses, size_t rank) {
    std::vector<Address> peers(addresses.size());
    std::ranges::transform(addresses, peers.begin(), Address::parse);
    new (self) Graph(std::in_place, path, resources,
                     EngineOptions{.use_weights = use_weights, .largest_state = largest_state},
                     JoinRanks(std::bind_front(join_ranks, std::ref(door), peers, rank)));
  });
  graph.def("whole_rows", whole_rows);
  graph.def("deal_features", deal_features, nb::arg(), nb::arg().none());
}

}  // namespace windrow::python
