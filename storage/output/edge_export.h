#pragma once

#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Adds the edges to `runs` as edge records between id indexes, which sort as the ids do; an
/// undirected edge once, or `both_ways`. Needs 4 bytes of memory for each vertex.
template <class Record>
void sort_edges_by_id(Workspace& workspace, const Store& store, SortedRuns<Record>& runs,
                      EdgeKeys keys = {}, bool both_ways = false);

/// Writes a line for each edge, with source, target, and any weight and type,
/// in ascending order of source id and then target id. An undirected edge appears once, with its
/// smaller id first. Needs 8 bytes of memory for each vertex; edges are sorted on disk.
void export_edges(Workspace& workspace, const Store& store, TableFormat format, OutputFile& output,
                  bool weights = true);

/// The columns that `export_edges` writes.
std::vector<TableColumn> edge_columns(const Manifest& graph, bool weights);

}  // namespace windrow
