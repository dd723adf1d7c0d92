#include "windrow/storage/input/side_file.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

using RankVisitor = std::function<void(std::span<const Vertex>, std::span<const double>)>;

class RankSink final : public RecordSink {
 public:
  RankSink(Workspace& workspace, const Store& store, bool skips, const RankVisitor& visit)
      : finder_(workspace, store), progress_(*workspace.progress), skips_(skips), visit_(visit) {}

  void add_edges(const RecordBatch& batch) override { add(batch, 2); }
  void add_vertices(const RecordBatch& batch) override { add(batch, 1); }

  uint64_t skipped = 0;

 private:
  void add(const RecordBatch& batch, size_t width) {
    std::vector<Vertex> ranks;
    std::vector<double> weights;
    for (size_t record = 0; record < batch.lines.size(); ++record) {
      const size_t before = ranks.size();
      for (const Id reference : batch.ids.subspan(record * width, width)) {
        const auto rank = finder_.rank_of(batch.text_at(reference));
        if (!rank) {
          report(fmt::format("{}:{}", batch.file, batch.first_line + batch.lines[record]),
                 batch.text_at(reference));
          ranks.resize(before);
          break;
        }
        ranks.push_back(*rank);
      }
      if (ranks.size() > before && !batch.weights.empty()) weights.push_back(batch.weights[record]);
    }
    visit_(ranks, weights);
  }

  void report(const std::string& place, std::string_view id) {
    const std::string cause = "the graph has no vertex " + excerpt(id);
    if (!skips_) throw InputError(place + ": " + cause + "; fix the line or pass --skip-bad-lines");
    if (skipped++ < kBadLinesShown) progress_.note(place + ": skipped: " + cause);
  }

  RankFinder finder_;
  Progress& progress_;
  bool skips_;
  const RankVisitor& visit_;
};

}  // namespace

void read_side_file(Workspace& workspace, const Store& store, const SideFile& file, size_t ids,
                    const RankVisitor& visit) {
  RankSink sink(workspace, store, file.options.skip_bad_lines, visit);
  ReadOptions options = file.options;
  options.ids = IdReading::kText;
  const InputSummary summary =
      read_table(workspace, workspace.memory.available() / 2, file.path, ids, options, sink);
  if (const uint64_t skipped = summary.skipped_lines + sink.skipped; skipped > 0)
    workspace.progress->note(
        fmt::format("{}: skipped {}", file.path, counted(skipped, "bad line", "bad lines")));
}

}  // namespace windrow
