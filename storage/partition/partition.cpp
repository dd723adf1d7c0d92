#include "windrow/storage/partition/partition.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/partition/part_features.h"
#include "windrow/storage/partition/part_writer.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/write/list_writer.h"

namespace windrow {

namespace {

/// Cuts a store into the parts that own its vertices.
class PartCutter {
 public:
  PartCutter(Workspace& workspace, const Store& store, std::span<const Group> owners, size_t parts)
      : workspace_(workspace),
        store_(store),
        graph_(store.manifest()),
        owners_(owners),
        homes_(workspace.memory, owners.size()),
        members_(workspace.memory, owners.size()),
        saved_members_(workspace) {
    workspace.progress->begin("finding borders", parts * graph_.arcs(), Progress::Unit::kEdges);
    for (size_t part = 0; part < parts; ++part) find_members(part);
    if (!graph_.directed) cut_edges /= 2;
  }

  uint64_t cut_edges = 0;

  void write(const Membership& place, StoreBuilder& builder) {
    saved_members_.read(place.part * members_.words().size(), members_.words());
    ScratchStoreBuilder touching(workspace_);
    touching.copy_settings(graph_);
    touching.manifest.vertices = members_.count();
    graph_.weighted ? copy_edges<KeyValue>(place.part, touching)
                    : copy_edges<uint64_t>(place.part, touching);
    const Store edges(touching);

    builder.copy_settings(touching.manifest);
    builder.manifest.membership = place;
    write_ids(place.part, builder);
    PartWriter writer(workspace_, edges, builder);
    add_vertices(writer);
    Layout layout{.widest_interval = 1, .block_size = graph_.block_size};
    for (const Shard& shard : graph_.shards)
      layout.widest_interval = std::max(layout.widest_interval, shard.targets.size());
    writer.finish(layout);
    builder.manifest.edges = graph_.edges;
    builder.manifest.self_loops = graph_.self_loops;
    builder.manifest.weights = graph_.weights;
  }

 private:
  /// Saves the core and border of a part, and notes the numbers that it gives to its core.
  void find_members(size_t part) {
    std::ranges::fill(members_.words(), 0);
    for (AdjacencyStream lists(workspace_, store_, {}); lists.next();) {
      const EdgeArrays& edges = lists.edges();
      for (size_t i = 0; i < edges.size; ++i) {
        const bool leaves = owners_[edges.sources[i]] == part;
        if (leaves == (owners_[edges.targets[i]] == part)) continue;
        members_.add(leaves ? edges.targets[i] : edges.sources[i]);
        cut_edges += leaves ? 1 : 0;
      }
      workspace_.progress->advance(edges.size);
    }
    for (Vertex vertex = 0, number = 0; vertex < owners_.size(); ++vertex) {
      if (owners_[vertex] == part) {
        members_.add(vertex);
        homes_[vertex] = number;
      }
      number += members_.contains(vertex) ? 1 : 0;
    }
    saved_members_.append(members_.words());
  }

  template <class Record>
  void copy_edges(size_t part, StoreBuilder& builder) const {
    const auto renumber = [&, from = EdgeKeys::of(graph_),
                           to = EdgeKeys::of(builder.manifest)](std::span<Record> edges) {
      size_t kept = 0;
      for (const Record& edge : edges) {
        const Vertex source = from.source(edge);
        const Vertex target = from.target(edge);
        if (owners_[source] != part && owners_[target] != part) continue;
        edges[kept++] = edge_record<Record>(
            to.key(members_.position(source), members_.position(target), from.type(edge)),
            weight_of(edge));
      }
      return kept;
    };
    filter_lists<Record>(workspace_, store_, renumber, builder);
  }

  void write_ids(size_t part, StoreBuilder& builder) const {
    IdRowWriter writer(builder);
    for (IdRowReader rows(workspace_, store_, true); rows.next();) {
      if (owners_[rows.vertex()] != part) continue;
      IdRow row = rows.row();
      row.vertex = homes_[row.vertex];
      writer.add(row);
    }
    writer.finish();
  }

  void add_vertices(PartWriter& writer) const {
    ColumnReader<uint64_t> id_indexes(workspace_, store_, StoreFile::kIdIndexes);
    for (Vertex vertex = 0; vertex < owners_.size(); ++vertex) {
      const auto id_index = static_cast<Vertex>(id_indexes.next());
      if (members_.contains(vertex))
        writer.add({vertex, id_index, owners_[vertex], homes_[vertex]});
    }
  }

  Workspace& workspace_;
  const Store& store_;
  const Manifest& graph_;
  std::span<const Group> owners_;
  Buffer<Vertex> homes_;
  VertexSubset members_;  // Of one part at a time.
  Spill<uint64_t> saved_members_;
};

PartitionReport write_parts(Workspace& workspace, const Store& store,
                            const PartitionOptions& options, const std::string& folder) {
  std::deque<FolderStoreBuilder> builders;
  while (builders.size() < options.parts)
    builders.emplace_back(workspace, part_folder(folder, builders.size()), options.replace);
  auto further = claim_further_parts(workspace, folder, options.parts, options.replace);
  const PreferTemp beside_parts(workspace, folder);
  const Assignment assignment = assign_parts(workspace, store, options.parts, options.method);
  const std::span<const Group> owners = assignment.groups.span();
  const std::string graph = fingerprint(store.manifest());
  const uint64_t id = checksum(std::as_bytes(owners), checksum(std::as_bytes(std::span(graph))));

  PartCutter cutter(workspace, store, owners, options.parts);
  PartitionReport report{cutter.cut_edges, assignment.balance};
  for (size_t part = 0; part < options.parts; ++part) {
    cutter.write({.part = part,
                  .parts = options.parts,
                  .partition = id,
                  .division = Division{.whole_vertices = owners.size()}},
                 builders[part]);
    builders[part].sync();  // Its files close, or many parts would pass the limit on open files.
    report.replication += static_cast<double>(builders[part].manifest.membership->halo) /
                          static_cast<double>(owners.size());
  }
  for (FolderStoreBuilder& part : builders) settle_part(*workspace.files, part, true);
  for (FolderStoreBuilder& part : further) settle_part(*workspace.files, part, false);
  return report;
}

}  // namespace

bool make_partition_folder(FileSystem& files, const std::string& folder) {
  const bool made = files.make_folder(folder);
  if (is_store_folder(files, folder) || files.kind(folder) != FileSystem::Kind::kFolder)
    throw StoreError(folder + ": a file or a store has this name; choose a new or empty folder");
  return made;
}

std::deque<FolderStoreBuilder> claim_further_parts(Workspace& workspace, const std::string& folder,
                                                   size_t first, bool replace) {
  std::deque<FolderStoreBuilder> builders;
  const std::vector<std::string> names = workspace.files->list(folder);
  for (size_t part = first; part < kMostParts; ++part) {
    const std::string path = part_folder(folder, part);
    if (std::ranges::count(names, path.substr(folder.size() + 1)) > 0 &&
        is_store_folder(*workspace.files, path))
      builders.emplace_back(workspace, path, replace);
  }
  return builders;
}

void settle_part(FileSystem& files, FolderStoreBuilder& part, bool stays) {
  if (stays) part.publish();
  remove_stale_features(files, part.path(),
                        stays ? std::optional(part.manifest.membership->partition) : std::nullopt);
  if (!stays) part.remove_store();
}

std::string part_folder(const std::string& folder, size_t part) {
  return fmt::format("{}/part-{}", folder, part);
}

PartitionReport partition(Workspace& workspace, const Store& store, const PartitionOptions& options,
                          const std::string& folder) {
  store.require_whole();
  if (options.parts < 1 || options.parts > kMostParts)
    throw UsageError(
        fmt::format("{} must be from 1 to {}", option("parts"), with_commas(kMostParts)));
  if (options.parts > store.manifest().vertices) {
    throw InputError(fmt::format("the graph has {}, too few for {}; lower {}",
                                 counted(store.manifest().vertices, "vertex", "vertices"),
                                 counted(options.parts, "part", "parts"), option("parts")));
  }
  const bool made = make_partition_folder(*workspace.files, folder);
  try {
    return write_parts(workspace, store, options, folder);
  } catch (...) {
    if (made) workspace.files->remove(folder);
    throw;
  }
}

}  // namespace windrow
