#include "windrow/network/client.h"
#include "windrow/programs/stream/hdrf.h"
#include "windrow/programs/stream/lookups.h"
#include "windrow/programs/stream/rank_worker.h"
#include "windrow/python/binding/call.h"
#include "windrow/python/binding/door.h"
#include "windrow/storage/update/update.h"

namespace windrow::python {
namespace {

/// Where a rank meets the others. On one machine it has no door.
struct Meeting {
  Door* door;
  std::vector<std::string> addresses;
  size_t rank;
};

/// Its parts guard themselves, so that lookups go on beside `follow`.
struct OpenStream {
  OpenStream(const std::string& path, const std::string& model, StreamOptions options,
             const Resources& resources, const Meeting& meeting)
      : workspace(std::make_unique<NotedWorkspace>(resources)), encoding(options.reading.encoding) {
    check_stream_ranks(meeting.addresses.size());
    if (meeting.door != nullptr)
      cluster =
          meeting.door->join(meeting.addresses, meeting.rank, *workspace, {{"job", "stream"}});
    options.cluster = cluster.get();
    work_with(cluster.get(), [&] {
      const auto loaded = load_model(*workspace, model);
      if (meeting.rank > 0) {
        worker = std::make_unique<RankWorker>(*workspace, loaded, *cluster, options.largest_state);
        return worker->serve();
      }
      stream = std::make_unique<Stream>(*workspace, open_store(*workspace, path), loaded, options);
      stream->release_ranks();
    });
  }

  [[nodiscard]] Stream& first() const {
    if (!stream) throw UsageError("only rank 0 has the stream's embeddings and offset; ask there");
    return *stream;
  }

  /// A call that all ranks make.
  void together(const std::function<void()>& call) const {
    run_released([&] {
      work_with(cluster.get(), [&] {
        call();
        if (stream) stream->release_ranks();
      });
    });
  }

  std::unique_ptr<NotedWorkspace> workspace;
  std::unique_ptr<Cluster> cluster;
  // It has one of these.
  std::unique_ptr<Stream> stream;
  std::unique_ptr<RankWorker> worker;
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

/// Empty for None.
std::function<void()> hook_of(nb::handle function) {
  if (function.is_none()) return {};
  return [function] {
    const nb::gil_scoped_acquire held;
    function();
  };
}

void follow_from_python(const HeldStream& self, const std::string& path, nb::handle changed,
                        nb::handle bad_event, nb::handle batch_ended, uint64_t labels_in_batch) {
  const OpenStream& open = self.fixed();
  StreamHooks hooks{.batch_ended = hook_of(batch_ended), .labels_in_batch = labels_in_batch};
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
  open.together([&] {
    LineSource lines(*open.workspace, path, open.encoding, true);
    open.first().follow(lines, hooks);
  });
}

nb::tuple all_embeddings(const HeldStream& self) {
  Stream& stream = self.fixed().first();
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
      .def(
          "__init__",
          [](HeldStream* self, const std::string& path, const std::string& model,
             const StreamOptions& options, const Resources& resources, Door* door,
             const std::vector<std::string>& addresses, size_t rank) {
            new (self) HeldStream(std::in_place, path, model, options, resources,
                                  Meeting{door, addresses, rank});
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
      .def("offset", [](const HeldStream& self) { return self.fixed().first().offset(); })
      .def("lines_to_pass",
           [](const HeldStream& self) { return self.fixed().first().lines_to_pass(); })
      .def("notes", [](const HeldStream& self) { return self.fixed().workspace->notes.take(); })
      .def("warnings",
           [](const HeldStream& self) { return self.fixed().workspace->notes.take_warnings(); })
      .def("follow", follow_from_python, nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
           nb::arg())
      .def("look_up",
           [](const HeldStream& self, const std::vector<std::string>& ids) {
             return as_tuple(run_released([&] { return self.fixed().first().look_up(ids); }),
                             IdType::kText);
           })
      .def("read_all", all_embeddings)
      .def("set_model",
           [](const HeldStream& self, const std::string& path) {
             const OpenStream& open = self.fixed();
             open.together([&] {
               const auto model = load_model(*open.workspace, path);
               open.worker ? open.worker->set_model(model) : open.stream->set_model(model);
             });
           })
      .def(
          "serve",
          [](const HeldStream& self, nb::handle batch_ended) {
            const std::function<void()> hook = hook_of(batch_ended);
            self.fixed().together([&] { self.fixed().worker->serve(hook); });
          },
          nb::arg().none())
      .def("save_snapshot", [](const HeldStream& self, const std::string& folder) {
        const OpenStream& open = self.fixed();
        open.together([&] {
          open.worker ? open.worker->save_snapshot(folder) : open.stream->save_snapshot(folder);
        });
      });
  bind_remote_stream(module);
}

}  // namespace windrow::python
