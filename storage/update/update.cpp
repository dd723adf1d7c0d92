#include "windrow/storage/update/update.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/storage/input/input_files.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/prepared.h"
#include "windrow/storage/store/verify.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"
#include "windrow/storage/update/change_log.h"
#include "windrow/storage/update/fold.h"

namespace windrow {
namespace {

/// The next generation of a store that exists, and the present one. It holds the store's lock.
struct Revision {
  Revision(Workspace& workspace, const std::string& path)
      : builder(workspace, checked(workspace, path), true),
        current(Store::without_log(path, *workspace.files)),
        beside_store(workspace, path) {}

  static std::string checked(Workspace& workspace, const std::string& path) {
    if (Store::without_log(path, *workspace.files).manifest().membership)
      throw StoreError(
          path + ": this is a part of a graph; change the whole store, and partition it again");
    return path;
  }

  FolderStoreBuilder builder;
  Store current;
  PreferTemp beside_store;
};

Store with_log(Workspace& workspace, const Store& stored) {
  if (!stored.manifest().files.contains(StoreFile::kLog)) return stored;
  ChangeBatch batch(workspace, stored.manifest());
  read_log(workspace, stored, [&](const Event& event) { batch.add(event); });
  ScratchStoreBuilder builder(workspace);
  builder.manifest.generation = stored.manifest().generation;
  fold(workspace, stored, batch, builder);
  return Store(builder, stored.path());
}

/// Past this share, merging costs scans more than a rewrite costs the updates.
bool needs_compaction(const Manifest& graph) {
  return graph.pending && graph.pending->changes > std::max<uint64_t>(graph.arcs() / 8, 4096);
}

void put_mark(std::vector<StreamMark>& marks, const StreamMark& mark) {
  std::erase_if(marks, [&](const StreamMark& old) { return old.stream == mark.stream; });
  if (marks.size() >= kMostStreamMarks) marks.erase(marks.begin());
  marks.push_back(mark);
}

/// Returns whether the store should be compacted.
bool write_batch(Workspace& workspace, const std::string& path, const UpdateOptions& options,
                 UpdateReport& report) {
  const std::vector<std::string> files = list_input_files(*workspace.files, options.inputs);
  Revision next(workspace, path);
  const Manifest& graph = next.current.manifest();
  ChangeBatch batch(workspace, graph);
  std::optional<LogBuilder> log;
  if (options.defer) log.emplace(workspace.memory, graph);
  bool has_state = false;
  const EventSink add = [&](const Event& event) {
    batch.add(event);
    if (log && !log->add(event)) log.reset();
  };
  const EventSink add_new = [&](const Event& event) {
    ++report.events;
    has_state = has_state || event.features || event.label;
    add(event);
  };
  const PlainEventSink add_plain{std::bind_front(&ChangeBatch::preview, &batch),
                                 [&](const PlainEvents& events) {
                                   report.events += events.weights.size();
                                   batch.add_previewed(events);
                                 }};
  read_log(workspace, next.current, add);
  workspace.progress->begin("reading", total_size(*workspace.files, files), Progress::Unit::kBytes);
  const IdTest has_id = [&](std::string_view id) {
    return find_vertex(workspace, next.current, id).has_value();
  };
  for (const std::string& file : files)
    report.skipped_lines += read_events(workspace, graph, file, options.reading, add_new,
                                        log ? PlainEventSink() : add_plain, has_id);
  if (options.source) options.source(graph, add_new);
  if (has_state)
    workspace.progress->note(
        "a store has no features or labels, so only their vertices were added");

  if (report.events == 0 && (log || !graph.files.contains(StoreFile::kLog))) {
    report.counts.emplace();
    return false;
  }
  if (log) {
    keep_graph(next.current, next.builder);
    log->write(next.builder);
  } else {
    report.counts = fold(workspace, next.current, batch, next.builder);
  }
  if (options.mark) put_mark(next.builder.manifest.streams, *options.mark);
  if (graph.weights.finite && !next.builder.manifest.weights.finite)
    workspace.progress->note("some weights are now infinite or NaN; programs will need " +
                             switch_on("unweighted"));
  check_interrupt();
  next.builder.publish();
  return report.counts && needs_compaction(next.builder.manifest);
}

}  // namespace

UpdateReport update(Workspace& workspace, const std::string& path, const UpdateOptions& options) {
  UpdateReport report;
  if (!write_batch(workspace, path, options, report) || !options.compacts) return report;
  // The batch is in. To fail now would invite the caller to send it again.
  try {
    report.compacted = compact(workspace, path);
  } catch (const Error& error) {
    workspace.progress->note(std::string("the changes are in, but not compacted: ") + error.what());
  }
  return report;
}

bool compact(Workspace& workspace, const std::string& path, const Layout& layout) {
  Revision next(workspace, path);
  const Store store = with_log(workspace, next.current);
  if (!store.manifest().pending) return false;
  next.builder.copy_settings(store.manifest());
  next.builder.manifest.streams = store.manifest().streams;
  for (const StoreFile which :
       {StoreFile::kIds, StoreFile::kTexts, StoreFile::kVertices, StoreFile::kIdIndexes}) {
    if (!store.manifest().files.contains(which)) continue;
    if (&store.file(which).file() == &next.current.file(which).file()) {
      next.builder.keep(store, which);
    } else {
      next.builder.copy(workspace, store, which);
    }
  }
  copy_lists(workspace, store, next.builder);
  const Store lists(next.builder);
  write_shards(workspace, lists, balanced_intervals(workspace, lists, layout), next.builder);
  check_interrupt();
  next.builder.publish();
  return true;
}

Store open_store(Workspace& workspace, const std::string& path) {
  return with_log(workspace, Store::without_log(path, *workspace.files));
}

uint64_t verify_with_log(Workspace& workspace, const std::string& path) {
  const Store stored = Store::without_log(path, *workspace.files);
  verify(workspace, stored);
  read_log(workspace, stored, [](const Event&) {});
  uint64_t bytes = stored.bytes();
  for (const PreparedKind kind : {PreparedKind::kUndirected, PreparedKind::kReversed}) {
    if (const auto copy = open_prepared(*workspace.files, stored, kind)) {
      verify(workspace, *copy);
      bytes += copy->bytes();
    }
  }
  return bytes;
}

}  // namespace windrow
