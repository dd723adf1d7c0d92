// A connection to servers: the queries, features and parameters.
#include "windrow/base/text.h"
#include "windrow/programs/service/parameters.h"
#include "windrow/programs/service/remote_queries.h"
#include "windrow/python/binding/queries.h"

namespace windrow::python {

namespace {

using Remote = Guarded<RemoteQueries>;

/// Its connection guards it.
struct RemoteParameters {
  template <class Body>
  auto use(const Body& body) {
    return remote.use([&](RemoteQueries&) { return body(table); });
  }

  Remote& remote;
  Parameters table;
};

void bind_parameters(nb::module_& module) {
  using AdjacencyLists = const Given<uint64_t>&;
  using Values = const Given<float>&;
  nb::class_<RemoteParameters>(module, "Parameters")
      .def(
          "__init__",
          [](RemoteParameters* self, Remote& remote, const std::string& name, uint64_t rows,
             uint64_t columns, const std::string& optimizer, double learning_rate, uint64_t workers,
             double scale, uint64_t seed, const std::string& split) {
            const ParameterSettings settings{
                rows,
                columns,
                static_cast<Optimizer>(parse_choice(optimizer, kOptimizerNames)),
                learning_rate,
                workers,
                scale,
                seed,
                static_cast<Split>(parse_choice(split, kSplitNames))};
            new (self) RemoteParameters{remote, remote.use([&](RemoteQueries& queries) {
                                          return Parameters(queries.client,
                                                            queries.client.servers().size(), name,
                                                            settings);
                                        })};
          },
          nb::keep_alive<1, 2>())
      .def_prop_ro("warning", [](const RemoteParameters& self) { return self.table.warning(); })
      .def("pull",
           [](RemoteParameters& self, AdjacencyLists rows) {
             std::vector<float> values(rows.size() * self.table.settings().columns);
             self.use([&](const Parameters& table) { table.pull(span_of(rows), values); });
             return to_numpy(std::move(values));
           })
      .def("add",
           [](RemoteParameters& self, AdjacencyLists rows, Values values) {
             self.use([&](const Parameters& table) { table.add(span_of(rows), span_of(values)); });
           })
      .def("step",
           [](RemoteParameters& self, AdjacencyLists rows, Values gradients, double timeout) {
             self.use([&](const Parameters& table) {
               table.step(span_of(rows), span_of(gradients), timeout);
             });
           })
      .def("sum",
           [](RemoteParameters& self, AdjacencyLists rows) {
             return to_numpy(
                 self.use([&](const Parameters& table) { return table.sum(span_of(rows)); }));
           })
      .def("call",
           [](RemoteParameters& self, const std::string& function, const RemoteParameters& other,
              AdjacencyLists rows, AdjacencyLists other_rows, Values arguments) {
             std::vector<RowPair> pairs(std::min(rows.size(), other_rows.size()));
             for (size_t i = 0; i < pairs.size(); ++i)
               pairs[i] = {rows.data()[i], other_rows.data()[i]};
             return to_numpy(self.use([&](const Parameters& table) {
               return table.call(function, other.table, pairs, span_of(arguments));
             }));
           })
      .def("save",
           [](RemoteParameters& self) { self.use([](const Parameters& table) { table.save(); }); })
      .def("drop",
           [](RemoteParameters& self) { self.use([](const Parameters& table) { table.drop(); }); });
}

}  // namespace

void bind_remote(nb::module_& module) {
  nb::class_<Remote> remote(module, "Remote");
  remote.def("__init__", [](Remote* self, const std::vector<std::string>& peers,
                            const std::string& secret_file, double timeout) {
    NetworkOptions options{.secret = {}, .timeout = timeout};
    if (!secret_file.empty()) options.read_secret(secret_file);
    std::vector<Address> servers(peers.size());
    std::ranges::transform(peers, servers.begin(), Address::parse);
    new (self) Remote(std::in_place, servers, options);
  });
  remote.def("manifest", [](const Remote& self) { return serialize(self.fixed().manifest()); });
  remote.def("bytes_read", [](const Remote& self) { return self.fixed().client.bytes_received(); });
  remote.def("feature_shape", [](Remote& self) {
    return self.use([](RemoteQueries& queries) { return queries.feature_shape(); });
  });
  remote.def("features", [](Remote& self, const Given<int64_t>& id_indexes) {
    return to_numpy(
        self.use([&](RemoteQueries& queries) { return queries.features(span_of(id_indexes)); }));
  });
  remote.def("drop_parameters", [](Remote& self, const std::string& name) {
    self.use([&](RemoteQueries& queries) {
      Parameters::drop(queries.client, queries.client.servers().size(), name);
    });
  });
  bind_queries(remote);
  bind_parameters(module);
}

}  // namespace windrow::python
