// One part of a graph, joined to the ranks that train on the others.
#include <fmt/core.h>

#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/features/dealt_rows.h"
#include "windrow/network/streams.h"
#include "windrow/programs/gnn/edge_chunks.h"
#include "windrow/python/binding/door.h"
#include "windrow/python/binding/matrices.h"

namespace windrow::python {
namespace {

std::unique_ptr<Cluster> join_ranks(Door& door, const std::vector<std::string>& peers, size_t rank,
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
  return door.join(peers, rank, workspace,
                   {{"graph", fmt::format("partition {:016x}", graph.membership->partition)}});
}

Array<int64_t> whole_rows(Graph& self) {
  return to_numpy(self.use([](Session& session) {
    std::vector<int64_t> rows;
    for_each_own_row(session.engine, false,
                     [&](const IdRowReader& own) { rows.push_back(own.id_index()); });
    return rows;
  }));
}

/// The id indexes of the halo, ascending, and their owners.
nb::tuple halo_rows(Graph& self) {
  std::vector<int64_t> rows;
  std::vector<int64_t> owners;
  self.use([&](Session& session) {
    for (const auto [id_index, vertex] : source_rows(session.engine)) {
      if (session.engine.placement().owns(vertex)) continue;
      rows.push_back(id_index);
      owners.push_back(static_cast<int64_t>(session.engine.placement().part_of(vertex)));
    }
  });
  return nb::make_tuple(to_numpy(std::move(rows)), to_numpy(std::move(owners)));
}

/// Collective: gives each rank its parcel, and returns what each has given this one.
std::vector<Array<uint8_t>> swap_bytes(Graph& self, const std::string& purpose,
                                       const std::vector<Given<uint8_t>>& parcels) {
  std::vector<std::vector<uint8_t>> found(parcels.size());
  result_of(self, [&](Session& session, MatrixResult&) {
    agree_on_pass(session, purpose);
    const auto take = [&](size_t peer, Bytes bytes) {
      const auto* first = reinterpret_cast<const uint8_t*>(bytes.data());
      found.at(peer).insert(found[peer].end(), first, first + bytes.size());
    };
    Exchange exchange(*session.cluster, 1,
                      [&](size_t, Bytes bytes) { take(exchange.sender(), bytes); });
    for (size_t peer = 0; peer < parcels.size(); ++peer) {
      for (Bytes rest = std::as_bytes(span_of(parcels[peer])); !rest.empty();) {
        const Bytes piece = rest.first(std::min(rest.size(), Cluster::kMessageSize));
        peer == session.cluster->rank()
            ? take(peer, piece)
            : void(std::ranges::copy(piece, exchange.append(0, peer, piece.size())));
        rest = rest.subspan(piece.size());
      }
    }
    exchange.finish();
  });
  std::vector<Array<uint8_t>> arrays;
  arrays.reserve(found.size());
  for (std::vector<uint8_t>& bytes : found) arrays.push_back(to_numpy(std::move(bytes)));
  return arrays;
}

nb::object deal_features(Graph& self, const std::string& features, bool has_own_rows,
                         const Destination& path) {
  return result_of(self, [&](Session& session, MatrixResult& result) {
    agree_on_pass(session, "features");
    const auto rows =
        has_own_rows ? open_operand(session, features) : open_rows(session.engine, features);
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
    new (self) Graph(std::in_place, path, resources,
                     EngineOptions{.use_weights = use_weights, .largest_state = largest_state},
                     JoinRanks(std::bind_front(join_ranks, std::ref(door), addresses, rank)));
    self->use([](Session& session) {
      if (session.cluster) session.cluster->rest();
    });
  });
  graph.def("halo_rows", halo_rows);
  graph.def("swap_bytes", swap_bytes);
  graph.def("whole_rows", whole_rows);
  graph.def("deal_features", deal_features, nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace windrow::python
