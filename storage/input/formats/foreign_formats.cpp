#include <algorithm>
#include <array>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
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
  size_t offset = 0;
};

constexpr const char* kSaveAsCsv = "save its edges as CSV";
constexpr const char* kExtract = "extract it, and name the file or folder of edges";

constexpr std::array kSignatures{
    Signature{"PAR1\x15", "a Parquet file",
              "pass it to windrow.shard in Python, or save its edges as CSV"},
    Signature{"ARROW1\0"sv, "an Arrow or Feather file", kSaveAsCsv},
    Signature{"Obj\1", "an Avro file", kSaveAsCsv},
    Signature{"\x89HDF", "an HDF5 file", "save its edge index with numpy.save"},
    Signature{"MATLAB 5", "a MATLAB file", "save its matrix with scipy.io.mmwrite"},
    Signature{"SQLite format 3", "an SQLite database",
              "pipe a query through `sqlite3 -csv -header` and read -"},
    Signature{"\xd0\xcf\x11\xe0", "an Excel workbook", kSaveAsCsv},
    Signature{"\x80\4\x95", "a Python pickle",
              "save its edges with numpy.save or networkx.write_edgelist"},
    Signature{"\x80\5\x95", "a Python pickle",
              "save its edges with numpy.save or networkx.write_edgelist"},
    Signature{"\4\"M\x18", "compressed with LZ4", "pipe it through `lz4 -dc` and read -"},
    Signature{"7z\xbc\xaf", "a 7-Zip archive", kExtract},
    Signature{"Rar!\x1a", "a RAR archive", kExtract},
    Signature{"PK\3\4", "a zip archive inside another file", kExtract},
    Signature{"ustar\0"sv, "a tar archive", kExtract, 257},
    Signature{"ustar  \0"sv, "a tar archive", kExtract, 257},
    Signature{"version https://git-lfs", "a Git LFS pointer",
              "fetch the file itself with `git lfs pull`"},
};

[[noreturn]] void refuse_as(const InputStream& input, const std::string& name,
                            const std::string& remedy) {
  input.refuse("this is " + name + ", which the command does not read; " + remedy);
}

std::string convert_with(const char* reader) {
  return std::string("convert it with NetworkX: write_edgelist(") + reader +
         "(FILE), \"edges.txt\")";
}

void refuse_markup(const InputStream& input, const std::string& start) {
  const auto has = [&](std::string_view tag) { return start.find(tag) != std::string::npos; };
  if (has("<graphml")) refuse_as(input, "GraphML", convert_with("read_graphml"));
  if (has("<gexf")) refuse_as(input, "GEXF", convert_with("read_gexf"));
  if (has("<html") || has("<!doctype html"))
    refuse_as(input, "a web page", "download the data file itself");
  if (start.starts_with("<?xml")) refuse_as(input, "XML", kSaveAsCsv);
}

}  // namespace

void refuse_foreign_binary(InputStream& input) {
  const std::string_view start = input.peek();
  for (const Signature& signature : kSignatures) {
    if (start.size() > signature.offset &&
        start.substr(signature.offset).starts_with(signature.magic))
      refuse_as(input, signature.name, signature.remedy);
  }
  const std::string name = content_name(input.name());
  if (start.starts_with("PAR1") && (name.ends_with(".parquet") || start.ends_with("PAR1")))
    refuse_as(input, kSignatures[0].name, kSignatures[0].remedy);
  if (name.ends_with(".orc") || name.ends_with(".snappy"))
    refuse_as(input, "an ORC or Snappy file", kSaveAsCsv);
}

void refuse_foreign_text(InputStream& input, const ReadOptions& options) {
  const std::string_view held = input.peek().substr(0, 1024);
  if (static_cast<size_t>(std::count(held.begin(), held.end(), '\0')) > held.size() / 512) {
    input.refuse("this is binary data, not text; for pairs of integers pass " +
                 option("format", "binary32") + " or binary64");
  }
  if (options.format != InputFormat::kAuto) return;
  const std::string start =
      lower_case(held.substr(std::min(held.find_first_not_of(" \t\r\n"), held.size())));
  if (start.starts_with('<')) refuse_markup(input, start);

  std::string spaced = start;
  std::replace_if(spaced.begin(), spaced.end(), is_line_end, ' ');
  const auto words = words_of(spaced);
  const auto word = [&](size_t i) { return i < words.size() ? words[i] : ""; };
  const std::string name = content_name(input.name());
  if (word(0) == "*vertices" || word(0) == "*network")
    refuse_as(input, "a Pajek file", convert_with("read_pajek"));
  if (name.ends_with(".gml") || word(0) == "graph[" || (word(0) == "graph" && word(1) == "[") ||
      (word(0) == "creator" && word(1).starts_with('"'))) {
    refuse_as(input, "GML", convert_with("read_gml"));
  }
  const bool opens_block =
      word(0).ends_with('{') || word(1).ends_with('{') || word(2) == "{" || word(3) == "{";
  if (opens_block &&
      (word(0).starts_with("digraph") || word(0).starts_with("graph") || word(0) == "strict"))
    refuse_as(input, "Graphviz's DOT", convert_with("nx_pydot.read_dot"));
  if (word(0) == "{" || word(0) == "[" || start.starts_with("{\"") || start.starts_with("[{") ||
      start.starts_with("[[") || start.starts_with("[\"") ||
      (start.starts_with('[') && word(0).ends_with(',') && is_digit(start[1]))) {
    refuse_as(input, "JSON",
              "turn it into CSV, such as with `jq -r '.links[] | [.source, .target] | @csv'`");
  }
  const bool triples = word(0).starts_with('<') && word(1).starts_with('<') && word(3) == ".";
  if (options.columns.empty() && (triples || name.ends_with(".sif") || name.ends_with(".nt")))
    input.refuse("its lines are subject, relation and object; pass " + option("columns", "1,3") +
                 ", and " + option("type-column", "2") + " to keep the relations");
}

}  // namespace windrow
