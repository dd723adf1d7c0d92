#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/prepared.h"
#include "windrow/storage/store/store.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"
#include "windrow/tools/page/store_page.h"

namespace windrow::cli {
namespace {

std::vector<std::string> prepared_copies(const Store& store) {
  std::vector<std::string> names;
  for (size_t kind = 0; kind < kPreparedNames.size(); ++kind) {
    if (system_files().kind(prepared_path(store, static_cast<PreparedKind>(kind)) + "/" +
                            kManifestName) == FileSystem::Kind::kFile)
      names.emplace_back(kPreparedNames[kind]);
  }
  return names;
}

std::string as_json(const Store& store) {
  const Manifest& graph = store.manifest();
  Report files;
  for (const auto& [part, summary] : graph.files)
    files.set(std::string(name_of(part)), summary.bytes);
  Report report;
  report.set("vertices", graph.whole_vertices())
      .set("edges", graph.edges)
      .set("self_loops", graph.self_loops)
      .set("directed", graph.directed)
      .set("weighted", graph.weighted)
      .set("id_type", std::string(kIdTypeNames[static_cast<size_t>(graph.id_type)]))
      .set("edge_types", graph.edge_types)
      .set("pending_changes", graph.pending ? graph.pending->changes : 0)
      .set("prepared", prepared_copies(store))
      .set("shards", graph.shards.size())
      .set("order", graph.order)
      .set("repeats", graph.repeats)
      .set("compression", graph.zstd ? "zstd" : "none")
      .set("bytes", store.bytes())
      .set("part_bytes", files)
      .set("format_version", graph.format_version());
  if (const auto& place = graph.membership)
    report.set("partition", Report()
                                .set("part", place->part)
                                .set("parts", place->parts)
                                .set("core", place->core)
                                .set("halo", place->halo));
  return report.json();
}

std::string as_table(const Store& store) {
  const Manifest& graph = store.manifest();
  std::string table;
  const auto row = [&](std::string_view name, const std::string& value) {
    table += fmt::format("{:<20}{}\n", name, printable(value));
  };
  const auto size_row = [&](std::string_view name, uint64_t bytes) {
    const double per_edge = static_cast<double>(bytes) / static_cast<double>(graph.edges);
    row(name, format_size(bytes) +
                  (graph.edges > 0 ? fmt::format(", {:.2f} bytes per edge", per_edge) : ""));
  };
  row("vertices", with_commas(graph.whole_vertices()));
  row("edges", with_commas(graph.edges));
  row("self-loops", with_commas(graph.self_loops));
  row("directed", graph.directed ? "yes" : "no");
  row("weighted", graph.weighted
                      ? fmt::format("yes, from {} to {}{}", graph.weights.least, graph.weights.most,
                                    graph.weights.finite ? "" : ", and infinite or NaN")
                      : "no");
  row("ids", std::string(kIdTypeNames[static_cast<size_t>(graph.id_type)]));
  if (!graph.edge_types.empty()) row("edge types", with_commas(graph.edge_types.size()));
  if (const auto& place = graph.membership) {
    row("part", fmt::format("{} of {}, with {} core and {} halo vertices", place->part,
                            place->parts, with_commas(place->core), with_commas(place->halo)));
  }
  if (graph.pending) row("pending changes", with_commas(graph.pending->changes));
  for (const std::string& name : prepared_copies(store)) row("prepared", name);
  row("shards", with_commas(graph.shards.size()));
  row("vertex order", graph.order);
  row("compression", graph.zstd ? "byte-RLE and zstd" : "byte-RLE");
  row("format version", std::to_string(graph.format_version()));
  size_row("size", store.bytes());
  for (const auto& [part, summary] : graph.files)
    size_row("  " + std::string(name_of(part)), summary.bytes);
  return table;
}

std::string as_page(Job& job, const Store& store, IoMode mode) {
  std::optional<Throughput> speed;
  if (store.manifest().edges > 0 && !store.manifest().membership)
    speed = measure_throughput(job.workspace, store, {0.2, 16 * kMiB, mode, false});
  return store_page(job.workspace, store.path(), store, speed);
}

}  // namespace

Command info_command() {
  struct Arguments {
    std::string store;
    bool json = false;
    bool html = false;
    std::string output = "-";
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{
      "info",
      "Describe a store",
      "  windrow info graph\n  windrow info graph --json\n  windrow info graph --html -o "
      "report.html",
      {required(text("STORE", "STORE", "The store", arguments->store)),
       flag("--json", "Print JSON", arguments->json),
       flag("--html", "Print a page with charts; this reads the edges and tests the disk",
            arguments->html),
       text("-o,--output", "FILE", "Write it here", arguments->output)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (arguments->json && arguments->html) throw UsageError("pass --json or --html, not both");
    refuse_to_overwrite(arguments->store, arguments->output);
    Job job(arguments->job);
    OutputFile output(job.workspace, arguments->output);
    const Store store = open_store(job.workspace, arguments->store);
    const std::string text = arguments->html   ? as_page(job, store, arguments->job.io.mode)
                             : arguments->json ? as_json(store)
                                               : as_table(store);
    job.finish();
    output.write(text);
    output.commit();
  };
  return command;
}

}  // namespace windrow::cli
