#include "windrow/storage/output/table_format.h"

#include "windrow/base/error.h"
#include "windrow/storage/arrow/library.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/io/codec.h"
#include "windrow/storage/output/packed_rows.h"

namespace windrow {
namespace {

/// With its point and a space after it, to search a list for.
std::string extension_of(const std::string& path) {
  const std::string name = content_name(path);
  const size_t point = name.rfind('.');
  return (point == std::string::npos ? "." : name.substr(point)) + " ";
}

void warn_of_plain_text(const std::string& path, Progress& progress) {
  progress.warn(path + " is written as plain text, and not in the format of " + extension_of(path) +
                "files; name it .tsv, .csv, .json, .jsonl or .parquet");
}

}  // namespace

TableFormat table_format_for(const std::string& path) {
  const std::string extension = extension_of(path);
  if (extension == ".npy " && codec_named_by(path))
    throw UsageError(path + ": NumPy reads no compressed .npy file; leave out the last extension");
  const bool is_parquet = extension == ".parquet " || extension == ".pq ";
  if (is_parquet || extension == ".arrow " || extension == ".feather " || extension == ".ipc ") {
    if (codec_named_by(path))
      throw UsageError(
          path +
          ": other tools read no such file inside a compressed one; leave out the last extension");
    return is_parquet ? TableFormat::kParquet : TableFormat::kArrow;
  }
  if (extension == ".jsonl " || extension == ".ndjson ") return TableFormat::kJsonLines;
  return extension == ".csv "    ? TableFormat::kCsv
         : extension == ".npy "  ? TableFormat::kNpy
         : extension == ".json " ? TableFormat::kJson
         : extension == ".mtx "  ? TableFormat::kMatrixMarket
                                 : TableFormat::kTsv;
}

TableFormat edge_format_for(const std::string& path, Workspace& workspace) {
  warn_of_foreign_extension(path, *workspace.progress);
  const TableFormat format = table_format_for(path);
  if (is_packed(format)) load_arrow(workspace, path);
  return format;
}

TableFormat result_format_for(const std::string& path, Workspace& workspace) {
  const TableFormat format = edge_format_for(path, workspace);
  if (format != TableFormat::kMatrixMarket) return format;
  warn_of_plain_text(path, *workspace.progress);
  return TableFormat::kTsv;
}

void warn_of_foreign_extension(const std::string& path, Progress& progress) {
  constexpr std::string_view kForeign =
      ".orc .avro .xlsx .xls .ods .h5 .hdf5 .pkl .pickle .pt .pth .npz .safetensors .mat .rds .db "
      ".sqlite .sqlite3 .duckdb .zip .tar .tgz .7z .lz4 .br .snappy .graphml .gexf .gml .dot .gv "
      ".net .gdf .nt .ttl .metis .gr .xml .html .yaml .yml .png .svg .pdf ";
  if (kForeign.find(extension_of(path)) != std::string_view::npos)
    warn_of_plain_text(path, progress);
}

void append_text_cell(std::string& row, std::string_view text, TableFormat format, bool leads) {
  if (is_packed(format)) return pack_text(row, text);
  if (format == TableFormat::kTsv) return append_tsv_cell(row, text, leads);
  format == TableFormat::kCsv ? append_csv_cell(row, text) : append_json_cell(row, text);
}

}  // namespace windrow
