#include "windrow/tools/page/store_page.h"

#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/bench/profile.h"
#include "windrow/tools/page/html.h"

namespace windrow::cli {
namespace {

std::string summary_section(const Store& store) {
  const Manifest& graph = store.manifest();
  std::string text = fmt::format(
      "{} and {}, {} and {}, in {} and {}.", counted(graph.whole_vertices(), "vertex", "vertices"),
      counted(graph.edges, "edge", "edges"), graph.directed ? "directed" : "undirected",
      graph.weighted ? "weighted" : "unweighted", counted(graph.shards.size(), "shard", "shards"),
      format_size(store.bytes()));
  if (graph.pending)
    text += fmt::format(" Pending changes: {}.", with_commas(graph.pending->changes));
  if (graph.membership)
    text += fmt::format(
        " This is part {} of {}: degrees and shards show only its own vertices and edges.",
        graph.membership->part, graph.membership->parts);
  return html::heading("Graph") + html::paragraph(text);
}

std::string degree_section(const std::string& name, const GraphProfile::Histogram& counts) {
  std::vector<html::Bar> rows;
  for (size_t bits = 0; bits < counts.size(); ++bits) {
    const uint64_t least = bits == 0 ? 0 : uint64_t{1} << (bits - 1);
    rows.push_back({with_commas(least) + (bits > 1 ? " to " + with_commas(2 * least - 1) : ""),
                    std::log1p(static_cast<double>(counts[bits])), with_commas(counts[bits])});
  }
  while (!rows.empty() && rows.back().length == 0) rows.pop_back();
  return html::heading(name + " distribution") +
         html::paragraph("Vertices by their number of edges, on a logarithmic scale.") +
         html::bars(rows);
}

std::string hub_section(const GraphProfile& profile, bool directed) {
  std::vector<std::vector<std::string>> rows{{"vertex", directed ? "out-degree" : "degree"}};
  for (const auto& [id, degree] : profile.hubs) rows.push_back({id, with_commas(degree)});
  return html::heading("Hubs") + html::table(rows);
}

std::string shard_section(const GraphProfile& profile) {
  const auto name = [&](size_t band) {
    const size_t first = band == 0 ? 0 : profile.band_ends[band - 1];
    const size_t last = profile.band_ends[band] - 1;
    return first == last ? fmt::format("interval {}", first)
                         : fmt::format("intervals {} to {}", first, last);
  };
  return html::heading("Shards") +
         html::paragraph(
             "Each row is a shard, or a run of them. From left to right, its edges by the interval "
             "of their source.") +
         html::heat_map(profile.edges, [&](size_t row, size_t column) {
           return fmt::format("{} from {} into {}",
                              counted(profile.edges[row][column], "edge", "edges"), name(column),
                              name(row));
         });
}

std::string size_section(const Store& store) {
  const auto edges = static_cast<double>(store.manifest().edges);
  std::vector<html::Bar> rows;
  const auto add = [&](const std::string& name, uint64_t bytes, bool is_total) {
    const auto size = static_cast<double>(bytes);
    rows.push_back({name, size,
                    edges > 0 ? fmt::format("{:.2f} ({})", size / edges, format_size(bytes))
                              : format_size(bytes),
                    is_total});
  };
  add("whole store", store.bytes(), true);
  for (const auto& [part, summary] : store.manifest().files)
    add(std::string(name_of(part)), summary.bytes, false);
  return html::heading("Bytes per edge") + html::bars(rows);
}

std::string megabytes_per_second(double rate) {
  return with_commas(static_cast<uint64_t>(std::llround(rate / 1e6))) + " MB/s";
}

std::string speed_section(const Throughput& speed) {
  std::vector<html::Bar> rows{
      {"the disk's limit", speed.disk_rate(), megabytes_per_second(speed.disk_rate()), true}};
  const auto add = [&](const std::string& name, double seconds) {
    rows.push_back(
        {name, speed.byte_rate(seconds), megabytes_per_second(speed.byte_rate(seconds))});
  };
  add("PageRank from disk", speed.passes.pagerank_streamed);
  add(fmt::format("PageRank, {:.0f}% cached", 100 * speed.passes.cached_share),
      speed.passes.pagerank_cached);
  add("decoding alone", speed.passes.decode);
  return html::heading("Throughput") + html::bars(rows) +
         html::paragraph(fmt::format("From disk, PageRank takes {:.3g} million edges a second, at "
                                     "{:.0f}% of the disk's limit. {}",
                                     speed.edge_rate(speed.passes.pagerank_streamed) / 1e6,
                                     100 * speed.share_of_disk(),
                                     speed.passes.bytes < 16 * kMiB
                                         ? "The store is too small to show which is the bottleneck."
                                     : speed.disk_bound() ? "The bottleneck is the disk."
                                                          : "The bottleneck is the processor."));
}

std::string read_section(const Throughput& speed) {
  std::vector<html::Bar> rows;
  for (const auto& [pattern, rate] : speed.reads) {
    rows.push_back({fmt::format("{}, {}, {} × {}", pattern.random ? "random" : "sequential",
                                pattern.direct ? "direct" : "buffered",
                                pattern.uring ? "io_uring" : "pread", pattern.depth),
                    rate.value_or(0), rate ? megabytes_per_second(*rate) : "not available"});
  }
  return html::heading("Reads of a " + format_size(speed.file_size) + " file") + html::bars(rows);
}

}  // namespace

std::string store_page(Workspace& workspace, const std::string& title, const Store& store,
                       const std::optional<Throughput>& speed) {
  const GraphProfile profile = profile_graph(workspace, store);
  const bool directed = store.manifest().directed;
  std::vector<std::string> sections{
      summary_section(store),
      degree_section(directed ? "Out-degree" : "Degree", profile.out_degrees)};
  if (directed) sections.push_back(degree_section("In-degree", profile.in_degrees));
  sections.insert(sections.end(),
                  {hub_section(profile, directed), shard_section(profile), size_section(store)});
  if (speed) sections.insert(sections.end(), {speed_section(*speed), read_section(*speed)});
  return html::page(title, sections);
}

}  // namespace windrow::cli
