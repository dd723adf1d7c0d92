#pragma once

#include <set>

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/records/input_share.h"
#include "windrow/storage/input/table/table_reader.h"

namespace windrow {

/// What the files of one graph share while they are read.
struct Reading {
  Workspace& workspace;
  TableReader& tables;
  ReadOptions options;
  RecordSink& sink;
  /// Bytes that a reader may take beside those of `tables`.
  uint64_t memory = 0;
  uint64_t skipped_lines = 0;  ///< Other than those of `tables`.
  /// Of the last delimited file, for parts that follow one with a header and have none.
  std::optional<TableLayout> last_layout = {};
  std::set<std::string> notes = {};
  /// Set if several readers divide the files. It is then the `sink` too.
  InputShare* share = nullptr;
  bool in_archive = false;

  /// Says `text`, unless it has been said.
  void note(const std::string& text) {
    if (notes.insert(text).second) workspace.progress->note(text);
  }
  /// Warns about a place, unless the same has been said about another.
  void warn(const std::string& place, const std::string& text) {
    if (notes.insert(text).second) workspace.progress->warn(place + ": " + text);
  }
};

/// What a file turned out to be.
struct Understood {
  std::string format;
  bool undirected = false;
  bool weighted = false;
  bool weights_optional = false;  ///< Edges without one weigh 1.
  bool empty = false;             ///< It says nothing of direction and weights.
  uint64_t rows = 0;              ///< Of a delimited file.
};

// Each reads all of `input` into `reading.sink`, or throws `InputError`.

/// The rows of a table of edges, or this reader's share of them. Returns the number of all, or
/// nothing if another reader has them.
std::optional<uint64_t> read_share_of_rows(Reading& reading, InputStream& input,
                                           const TableLayout& layout);
/// Records of `ids` ids: 2 for edges, 1 for vertices.
Understood read_delimited(Reading& reading, InputStream& input, size_t ids);
Understood read_matrix_market(Reading& reading, InputStream& input);
Understood read_dimacs(Reading& reading, InputStream& input);
Understood read_konect(Reading& reading, InputStream& input);
Understood read_metis(Reading& reading, InputStream& input);
Understood read_ligra(Reading& reading, InputStream& input);
/// `format` is one of the three of adjacency lists.
Understood read_adjacency_list(Reading& reading, InputStream& input, InputFormat format);
Understood read_npy(Reading& reading, InputStream& input);
/// Of integers of `width` bytes.
Understood read_binary(Reading& reading, InputStream& input, size_t width);
/// GraphML or GEXF.
Understood read_xml_graph(Reading& reading, InputStream& input);
Understood read_gml(Reading& reading, InputStream& input);
Understood read_pajek(Reading& reading, InputStream& input);
/// Node-link JSON, an array of edges, or JSON Lines.
Understood read_json_graph(Reading& reading, InputStream& input);
/// Records of `ids` ids: JSON Lines, or an array of flat objects or of ids.
Understood read_json_table(Reading& reading, InputStream& input, size_t ids);
Understood read_ntriples(Reading& reading, InputStream& input);
Understood read_gdf(Reading& reading, InputStream& input);
Understood read_tgf(Reading& reading, InputStream& input);
Understood read_lgl(Reading& reading, InputStream& input);
Understood read_tntp(Reading& reading, InputStream& input);

}  // namespace windrow
