#include "windrow/storage/partition/partition.h"

#include <fmt/core.h>

#include <deque>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/partition/part_features.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/column_writer.h"
#include "windrow/storage/store/write/folder_store_builder.h"
#include "windrow/storage/store/write/list_writer.h"
#include "windrow/storage/store/write/shard_writer.h"

namespace windrow {

namespace {

/// Locks a folder for each part, and those of any further parts that an earlier partition left.
std::deque<FolderStoreBuilder> claim_parts(Workspace& workspace, const PartitionOptions& options,
                                           const std::string& folder) {
  FileSystem& files = *workspace.files;
  if (is_store_folder(files, folder) || files.kind(folder) != FileSystem::Kind::kFolder)
    throw StoreError(folder + ": a file or a store has this name; choose a new or empty folder");
  std::deque<FolderStoreBuilder> builders;
  for (size_t part = 0; part < kMostParts; ++part) {
    const std::string path = part_folder(folder, part);
    if (part < options.parts || is_store_folder(files, path))
      builders.emplace_back(workspace, path, options.replace);
  }
  return builders;
}

/// Finds the cut and the halos, and writes the two columns that all parts share.
PartitionReport describe_parts(Workspace& workspace, const Store& store,
                               std::span<const Group> owners, std::vector<Membership>& parts,
                               StoreBuilder& columns) {
  const Manifest& graph = store.manifest();
  workspace.progress->begin("finding halos", graph.arcs(), Progress::Unit::kEdges);
  ColumnWriter<uint64_t> owner_column(columns, StoreFile::kOwners);
  ColumnWriter<uint64_t> reader_column(columns, StoreFile::kReaders);
  PartitionReport report;
  uint64_t readers = 0;
  const auto advance_to = [&](uint64_t vertex) {
    while (owner_column.size() < vertex) {
      const Group owner = owners[owner_column.size()];
      readers &= ~(uint64_t{1} << owner);
      ++parts[owner].core;
      owner_column.push(owner);
      reader_column.push(readers);
      for (; readers != 0; readers &= readers - 1) ++parts[std::countr_zero(readers)].halo;
    }
  };
  for (AdjacencyStream lists(workspace, store, {}); lists.next();) {
    const EdgeArrays& edges = lists.edges();
    for (size_t i = 0; i < edges.size; ++i) {
      advance_to(edges.sources[i]);
      readers |= uint64_t{1} << owners[edges.targets[i]];
      report.cut_edges += owners[edges.sources[i]] != owners[edges.targets[i]] ? 1 : 0;
    }
    workspace.progress->advance(edges.size);
  }
  advance_to(graph.vertices);
  owner_column.finish();
  reader_column.finish();
  if (!graph.directed) report.cut_edges /= 2;
  for (const Membership& part : parts)
    report.replication += static_cast<double>(part.halo) / static_cast<double>(graph.vertices);
  return report;
}

void write_part(Workspace& workspace, const Store& store, const Store& columns,
                std::span<const Group> owners, const Membership& part, StoreBuilder& builder) {
  const Manifest& graph = store.manifest();
  builder.copy_settings(graph);
  copy_lists(workspace, store, builder, [&](Vertex source) { return owners[source] == part.part; });
  builder.manifest.edges = graph.edges;
  builder.manifest.self_loops = graph.self_loops;
  builder.manifest.weights = graph.weights;
  builder.manifest.membership = part;
  write_shards(workspace, store, intervals_of(graph), builder,
               [&](Vertex target) { return owners[target] == part.part; });
  for (const StoreFile column :
       {StoreFile::kIds, StoreFile::kTexts, StoreFile::kVertices, StoreFile::kIdIndexes,
        StoreFile::kDegrees, StoreFile::kWeightedDegrees}) {
    if (graph.files.contains(column)) builder.copy(workspace, store, column);
  }
  for (const StoreFile column : {StoreFile::kOwners, StoreFile::kReaders})
    builder.copy(workspace, columns, column);
}

PartitionReport write_parts(Workspace& workspace, const Store& store,
                            const PartitionOptions& options, const std::string& folder) {
  std::deque<FolderStoreBuilder> builders = claim_parts(workspace, options, folder);
  const PreferTemp beside_parts(workspace, folder);
  const Assignment assignment = assign_parts(workspace, store, options.parts, options.method);
  const std::span<const Group> owners = assignment.groups.span();
  const std::string graph = fingerprint(store.manifest());
  const uint64_t id = checksum(std::as_bytes(owners), checksum(std::as_bytes(std::span(graph))));
  std::vector<Membership> parts;
  while (parts.size() < options.parts) parts.push_back({parts.size(), options.parts, id});

  ScratchStoreBuilder columns(workspace);
  columns.copy_settings(store.manifest());
  PartitionReport report = describe_parts(workspace, store, owners, parts, columns);
  report.balance = assignment.balance;
  for (const Membership& part : parts)
    write_part(workspace, store, Store(columns), owners, part, builders[part.part]);
  for (size_t part = 0; part < builders.size(); ++part) {
    const bool stays = part < parts.size();
    if (stays) builders[part].publish();
    remove_stale_features(*workspace.files, builders[part].path(),
                          stays ? std::optional(id) : std::nullopt);
    if (!stays) builders[part].remove_store();
  }
  return report;
}

}  // namespace

std::string part_folder(const std::string& folder, size_t part) {
  return fmt::format("{}/part-{}", folder, part);
}

PartitionReport partition(Workspace& workspace, const Store& store, const PartitionOptions& options,
                          const std::string& folder) {
  store.require_whole();
  if (options.parts < 1 || options.parts > kMostParts)
    throw UsageError(fmt::format("{} must be from 1 to {}", option("parts"), kMostParts));
  if (options.parts > store.manifest().vertices) {
    throw InputError(fmt::format("the graph has {}, too few for {}; lower {}",
                                 counted(store.manifest().vertices, "vertex", "vertices"),
                                 counted(options.parts, "part", "parts"), option("parts")));
  }
  const bool made = workspace.files->make_folder(folder);
  try {
    return write_parts(workspace, store, options, folder);
  } catch (...) {
    if (made) workspace.files->remove(folder);
    throw;
  }
}

}  // namespace windrow
