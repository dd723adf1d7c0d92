#include <algorithm>
#include <array>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/archive_reader.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/formats/detection.h"
#include "windrow/storage/input/formats/header_lines.h"

namespace windrow {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view magic;
  const char* name;
  const char* remedy;
};

constexpr const char* kSaveAsCsv = "save its edges as CSV";
constexpr const char* kExtract = "extract it, and name the file or folder of edges";

constexpr std::array kSignatures{
    Signature{"FEA1\0"sv, "a Feather file of version 1", "save it as Parquet"},
    Signature{"Obj\1", "an Avro file", kSaveAsCsv},
    Signature{"\x89HDF", "an HDF5 file", "save its edge index with numpy.save"},
    Signature{"MATLAB 5", "a MATLAB file", "save its matrix with scipy.io.mmwrite"},
    Signature{"SQLite format 3", "an SQLite database",
              "pipe it through `sqlite3 -csv -header FILE QUERY` and read -"},
    Signature{"\xd0\xcf\x11\xe0", "an Excel workbook", kSaveAsCsv},
    Signature{"\x80\4\x95", "a Python pickle",
              "save its graph with networkx.write_graphml, or its edge index with numpy.save"},
    Signature{"\x80\5\x95", "a Python pickle",
              "save its graph with networkx.write_graphml, or its edge index with numpy.save"},
    Signature{"\4\"M\x18", "compressed with LZ4", "pipe it through `lz4 -dc` and read -"},
    Signature{"7z\xbc\xaf", "a 7-Zip archive", kExtract},
    Signature{"Rar!\x1a", "a RAR archive", kExtract},
    Signature{"PK\3\4", "a zip archive inside another file", kExtract},
    Signature{"version https://git-lfs", "a Git LFS pointer", "download the data file itself"},
};

[[noreturn]] void refuse_as(const InputStream& input, const std::string& name,
                            const std::string& remedy) {
  input.refuse("this is " + name + ", which the command does not read; " + remedy);
}

}  // namespace

void refuse_foreign_binary(InputStream& input) {
  const std::string_view start = input.peek();
  for (const Signature& signature : kSignatures) {
    if (start.starts_with(signature.magic)) refuse_as(input, signature.name, signature.remedy);
  }
  if (ArchiveReader::starts_like_tar(start))
    refuse_as(input, "a tar archive inside another archive", kExtract);
  const std::string name = content_name(input.name());
  if (start.starts_with("PARE") && name.ends_with(".parquet"))
    refuse_as(input, "an encrypted Parquet file", "save it without encryption");
  if (name.ends_with(".orc") || name.ends_with(".snappy"))
    refuse_as(input, "an ORC or Snappy file", kSaveAsCsv);
}

InputFormat evident_text_format(InputStream& input, const ReadOptions& options) {
  const std::string_view held = input.peek().substr(0, 1024);
  if (static_cast<size_t>(std::count(held.begin(), held.end(), '\0')) > held.size() / 512) {
    input.refuse("this is binary data, not text; for pairs of integers pass " +
                 option("format", "binary32") +
                 " or binary64, and for a WebGraph put its .properties file beside it");
  }
  if (options.format != InputFormat::kAuto) return options.format;
  if (const auto marked = marked_format(input, options)) return *marked;
  const std::string start =
      lower_case(held.substr(std::min(held.find_first_not_of(" \t\r\n"), held.size())));
  if (start.starts_with('<') &&
      (start.find("<html") != std::string::npos || start.starts_with("<!doctype html")))
    refuse_as(input, "a web page", "download the data file itself");
  if (start.starts_with("<?xml")) refuse_as(input, "XML other than GraphML or GEXF", kSaveAsCsv);
  if (start.starts_with("@prefix ") || start.starts_with("@base "))
    refuse_as(input, "Turtle", "save its triples as N-Triples");

  std::string spaced = start;
  std::replace_if(spaced.begin(), spaced.end(), is_line_end, ' ');
  const auto words = words_of(spaced);
  const auto word = [&](size_t i) { return i < words.size() ? words[i] : ""; };
  const std::string name = content_name(input.name());
  const bool opens_block =
      word(0).ends_with('{') || word(1).ends_with('{') || word(2) == "{" || word(3) == "{";
  if (opens_block &&
      (word(0).starts_with("digraph") || word(0).starts_with("graph") || word(0) == "strict"))
    refuse_as(input, "Graphviz's DOT", "convert it with `gv2gml FILE`, which comes with Graphviz");
  if (options.columns.empty() && name.ends_with(".sif"))
    input.refuse("its lines are subject, relation and object; pass " + option("columns", "1,3") +
                 ", and " + option("type-column", "2") + " to keep the relations");
  return InputFormat::kAuto;
}

}  // namespace windrow
