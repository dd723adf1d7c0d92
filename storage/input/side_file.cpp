#include "windrow/storage/input/side_file.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

using IdIndexVisitor = std::function<void(std::span<const Vertex>, std::span<const double>)>;

class IdIndexSink final : public RecordSink {
 public:
  IdIndexSink(Workspace& workspace, const Store& store, bool skips, const IdIndexVisitor& visit)
      : finder_(workspace, store), progress_(*workspace.progress), skips_(skips), visit_(visit) {}

  void add_edges(const RecordBatch& batch) override { add(batch, 2); }
  void add_vertices(const RecordBatch& batch) override { add(batch, 1); }

  uint64_t skipped = 0;

 private:
  void add(const RecordBatch& batch, size_t width) {
    std::vector<Vertex> id_indexes;
    std::vector<double> weights;
    for (size_t record = 0; record < batch.lines.size(); ++record) {
      const size_t before = id_indexes.size();
      for (const Id reference : batch.ids.subspan(record * width, width)) {
        const auto id_index = finder_.id_index_of_cell(batch.text_at(reference));
        if (!id_index) {
          report(fmt::format("{}:{}", batch.file, batch.first_line + batch.lines[record]),
                 batch.text_at(reference));
          id_indexes.resize(before);
          break;
        }
        id_indexes.push_back(*id_index);
      }
      if (id_indexes.size() > before && !batch.weights.empty())
        weights.push_back(batch.weights[record]);
    }
    visit_(id_indexes, weights);
  }

  void report(const std::string& place, std::string_view id) {
    const std::string cause = "the graph has no vertex " + excerpt(id);
    if (!skips_)
      throw InputError(place + ": " + cause + "; fix the line or pass " +
                       switch_on("skip-bad-lines"));
    if (skipped++ < kBadLinesShown) progress_.note(place + ": skipped: " + cause);
  }

  IdIndexFinder finder_;
  Progress& progress_;
  bool skips_;
  const IdIndexVisitor& visit_;
};

}  // namespace

void read_side_file(Workspace& workspace, const Store& store, const SideFile& file, size_t ids,
                    const IdIndexVisitor& visit) {
  IdIndexSink sink(workspace, store, file.options.skip_bad_lines, visit);
  ReadOptions options = file.options;
  options.ids = IdReading::kText;
  options.names_text_ids = store.manifest().id_type == IdType::kText;
  const InputSummary summary = read_table(workspace, workspace.memory.grant({Priority::kMain}),
                                          file.path, ids, options, sink);
  if (const uint64_t skipped = summary.skipped_lines + sink.skipped; skipped > 0)
    workspace.progress->note(
        fmt::format("{}: skipped {}", file.path, counted(skipped, "bad line", "bad lines")));
}

}  // namespace windrow
