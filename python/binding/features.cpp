#include <fmt/core.h>

#include "windrow/python/binding/call.h"
#include "windrow/storage/input/arrays/feature_file.h"

namespace windrow::python {
namespace {

struct Features {
  Features(const std::string& path, const Resources& resources, bool direct)
      : workspace(resources.memory, 1), file(workspace, path, direct) {}

  Workspace workspace;
  FeatureFile file;
};
using GuardedFeatures = Guarded<Features>;

}  // namespace

void bind_features(nb::module_& module) {
  nb::class_<GuardedFeatures>(module, "Features")
      .def("__init__",
           [](GuardedFeatures* self, const std::string& path, const Resources& resources,
              bool direct) { new (self) GuardedFeatures(std::in_place, path, resources, direct); })
      .def_prop_ro("shape",
                   [](const GuardedFeatures& self) { return self.fixed().file.header().shape; })
      .def_prop_ro("dtype",
                   [](const GuardedFeatures& self) {
                     const NpyHeader& header = self.fixed().file.header();
                     return fmt::format("<{}{}", header.kind, header.width);
                   })
      .def_prop_ro(
          "bytes_read",
          [](const GuardedFeatures& self) { return self.fixed().workspace.bytes_read.load(); })
      .def("gather", [](GuardedFeatures& self, const Given<uint64_t>& rows) {
        return to_numpy(self.use([&](Features& features) {
          std::vector<uint8_t> bytes(rows.size() * features.file.row_size());
          features.file.gather({rows.data(), rows.size()},
                               std::as_writable_bytes(std::span(bytes)));
          return bytes;
        }));
      });
}

}  // namespace windrow::python
