#pragma once

#include "windrow/programs/stream/stream.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/output/table_printer.h"

namespace windrow {

/// Prints embeddings as rows of `vertex`, `x0`, `x1`... after an `offset` if wanted. The values of
/// a deleted vertex are empty.
class EmbeddingTable {
 public:
  EmbeddingTable(TableFormat format, IdType id_type, size_t columns, bool offsets);

  /// The first call also gives the header. Valid until the next.
  std::string_view print(const Embeddings& rows);

  TablePrinter printer;

 private:
  IdType id_type_;
  bool offsets_;
  bool started_ = false;
  std::string text_;
};

/// Writes all embeddings as `run gnn` does, and commits the file.
void write_embeddings(Stream& stream, TableFormat format, OutputFile& output);

}  // namespace windrow
