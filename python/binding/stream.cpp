#include "windrow/network/client.h"
#include "windrow/programs/stream/lookups.h"
#include "windrow/python/binding/call.h"
#include "windrow/storage/update/update.h"

namespace windrow::python {
namespace {

/// Its parts guard themselves, so that lookups go on beside `follow`.
struct OpenStream {
  OpenStream(const std::string& path, const std::string& model, const StreamOptions& options,
             const Resources& resources)
      : workspace(std::make_unique<NotedWorkspace>(resources)),
        stream(std::make_unique<Stream>(*workspace, open_store(*workspace, path),
                                        load_model(*workspace, model), options)),
        encoding(options.reading.encoding) {}

  std::unique_ptr<NotedWorkspace> workspace;
  std::unique_ptr<Stream> stream;
  std::string encoding;
};
using HeldStream = Guarded<OpenStream>;

/// Ids, values, whether they exist, columns and offset.
nb::tuple as_tuple(Embeddings rows, IdType type) {
  const nb::object ids =
      type == IdType::kText ? nb::cast(rows.texts)
      : type == IdType::kSigned
          ? nb::cast(to_numpy(std::vector<int64_t>(rows.ids.begin(), rows.ids.end())))
          : nb::cast(to_numpy(std::move(rows.ids)));
  return nb::make_tuple(ids, to_numpy(std::move(rows.values)), to_numpy(std::move(rows.exist)),
                        rows.columns, rows.offset);
}

void follow_from_python(const HeldStream& self, const std::string& path, nb::handle changed,
                        nb::handle bad_event, nb::handle batch_ended, uint64_t labels_in_batch) {
  const OpenStream& open = self.fixed();
  StreamHooks hooks{.labels_in_batch = labels_in_batch};
  hooks.bad_event = [&](const std::string& fault) {
    const nb::gil_scoped_acquire held;
    bad_event(printable(fault));
  };
  if (!changed.is_none()) {
    hooks.changed = [&](const Embeddings& rows) {
      const nb::gil_scoped_acquire held;
      changed(as_tuple(rows, open.stream->id_type()));
    };
  }
  if (!batch_ended.is_none()) {
    hooks.batch_ended = [&] {
      const nb::gil_scoped_acquire held;
      batch_ended();
    };
  }
  run_released([&] {
    LineSource lines(*open.workspace, path, open.encoding, true);
    open.stream->follow(lines, hooks);
  });
}

nb::tuple all_embeddings(const HeldStream& self) {
  Stream& stream = *self.fixed().stream;
  Embeddings all;
  const auto append = [](auto& to, const auto& more) {
    to.insert(to.end(), more.begin(), more.end());
  };
  run_released([&] {
    stream.read_all([&](const Embeddings& rows) {
      if (all.exist.empty()) all = {rows.offset, rows.columns};
      if (rows.columns != all.columns)
        throw UsageError("the model was changed while its embeddings were read; read them again");
      append(all.ids, rows.ids);
      append(all.texts, rows.texts);
      append(all.exist, rows.exist);
      append(all.values, rows.values);
    });
  });
  return as_tuple(std::move(all), stream.id_type());
}

void bind_remote_stream(nb::module_& module) {
  using RemoteStream = Guarded<Client>;
  nb::class_<RemoteStream>(module, "RemoteStream")
      .def("__init__",
           [](RemoteStream* self, const std::string& address, const std::string& secret_file,
              double timeout) {
             NetworkOptions options{.secret = {}, .timeout = timeout};
             if (!secret_file.empty()) options.read_secret(secret_file);
             new (self) RemoteStream(std::in_place, std::vector{Address::parse(address)}, options);
           })
      .def("look_up", [](RemoteStream& self, const std::vector<std::string>& ids) {
        return as_tuple(self.use([&](Client& client) { return look_up_remotely(client, ids); }),
                        IdType::kText);
      });
}

}  // namespace

void bind_stream(nb::module_& module) {
  nb::class_<StreamOptions>(module, "StreamOptions")
      .def(
          "__init__",
          [](StreamOptions* self, const std::string& features, double window,
             const EventOptions& reading, const std::string& checkpoint, bool resume,
             std::optional<double> every, uint64_t offset, uint64_t largest_state,
             const std::string& time, double expire, bool commit) {
            new (self) StreamOptions{features, window,  reading,       {checkpoint, resume, every},
                                     offset,   nullptr, largest_state, expire,
                                     commit};
            self->reading.time = time;
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
          nb::arg(), nb::arg(), nb::arg(), nb::arg());
  nb::class_<HeldStream>(module, "Stream")
      .def("__init__",
           [](HeldStream* self, const std::string& path, const std::string& model,
              const StreamOptions& options, const Resources& resources) {
             new (self) HeldStream(std::in_place, path, model, options, resources);
           })
      .def("offset", [](const HeldStream& self) { return self.fixed().stream->offset(); })
      .def("lines_to_pass",
           [](const HeldStream& self) { return self.fixed().stream->lines_to_pass(); })
      .def("notes", [](const HeldStream& self) { return self.fixed().workspace->notes.take(); })
      .def("warnings",
           [](const HeldStream& self) { return self.fixed().workspace->notes.take_warnings(); })
      .def("follow", follow_from_python, nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
           nb::arg())
      .def("look_up",
           [](const HeldStream& self, const std::vector<std::string>& ids) {
             return as_tuple(run_released([&] { return self.fixed().stream->look_up(ids); }),
                             IdType::kText);
           })
      .def("read_all", all_embeddings)
      .def("set_model",
           [](const HeldStream& self, const std::string& path) {
             run_released([&] {
               self.fixed().stream->set_model(load_model(*self.fixed().workspace, path));
             });
           })
      .def("save_snapshot", [](const HeldStream& self, const std::string& folder) {
        run_released([&] { self.fixed().stream->save_snapshot(folder); });
      });
  bind_remote_stream(module);
}

}  // namespace windrow::python
