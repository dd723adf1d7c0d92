#include "windrow/storage/input/edge_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/archive_files.h"
#include "windrow/storage/input/bytes/archive_reader.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/columnar/columnar_reader.h"
#include "windrow/storage/input/formats/detection.h"
#include "windrow/storage/input/formats/format.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/properties.h"
#include "windrow/storage/input/input_files.h"

namespace windrow {
namespace {

constexpr size_t kSignatureSize = 256;

/// Nothing for a pipe, which cannot be looked into.
std::optional<ColumnarFormat> columnar_format_of(File& file) {
  std::array<char, kSignatureSize> start{};
  const size_t size =
      file.size() == 0 ? 0 : file.read_up_to(0, std::as_writable_bytes(std::span(start)));
  return columnar_format(file.name(), {start.data(), size});
}

/// Opens files, takes off their layers, and gives each to the reader of its format.
class FileReader {
 public:
  /// With `table_ids`, every file is a delimited table with that many ids in a record.
  FileReader(Workspace& workspace, uint64_t memory, const ReadOptions& options, RecordSink& sink,
             std::optional<size_t> table_ids, InputShare* share = nullptr)
      : workspace_(workspace),
        tables_(workspace, memory / 3),
        codec_memory_(memory / 8 * 5),
        reading_{workspace, tables_, options, sink, memory / 4},
        table_ids_(table_ids) {
    reading_.share = share;
  }

  void read(const std::string& path) {
    std::shared_ptr<File> file = workspace_.files->open(path);
    reading_.in_archive = false;
    if (reading_.share != nullptr) reading_.share->expect_file(file->size());
    // Standard input may be a file that has been read in part.
    if (const auto format =
            is_raw_binary() || path == "-" ? std::nullopt : columnar_format_of(*file))
      return read_columnar(*format, file, path, true);
    end_columnar();
    auto input = stream(file->name(), file_source(workspace_, file));
    if (!may_be_packed(path, ".zip") || !ArchiveReader::starts_like_zip(input->peek()))
      return read_packed(std::move(input));
    const std::string name = file->name();
    if (file->size() == 0) file = copy_to_scratch(*input);
    input.reset();
    for_each_zip_file(workspace_, *file, name, member_reader(name));
  }

  InputSummary finish() {
    end_columnar();
    for (const Kind& kind : kinds_)
      summary_.formats.push_back(
          (kind.files == 1 ? kind.name : counted(kind.files, "file", "files")) + ": " +
          kind.format);
    summary_.skipped_lines = tables_.skipped_lines() + reading_.skipped_lines;
    return summary_;
  }

 private:
  struct Kind {
    std::string name;  // Of its first file.
    std::string format;
    uint64_t files = 0;
  };

  std::unique_ptr<InputStream> stream(const std::string& name,
                                      std::unique_ptr<ByteSource> source) const {
    return std::make_unique<InputStream>(workspace_.memory, name, tables_.chunk_size(),
                                         std::move(source));
  }

  [[nodiscard]] bool is_raw_binary() const {
    return reading_.options.format == InputFormat::kBinary32 ||
           reading_.options.format == InputFormat::kBinary64;
  }

  /// Any first bytes are a valid binary pair, so there only the name can say that it is packed.
  [[nodiscard]] bool may_be_packed(const std::string& name, std::string_view extension) const {
    return !is_raw_binary() || lower_case(name).ends_with(extension);
  }

  /// The directory of a zip archive or a Parquet file is at its end, which a pipe cannot show
  /// first.
  std::shared_ptr<File> copy_to_scratch(InputStream& input) const {
    std::shared_ptr<File> copy = workspace_.files->create_scratch(workspace_.temp_folder());
    for (std::string_view bytes = input.peek(); !bytes.empty(); bytes = input.peek()) {
      copy->write(File::kNext, std::as_bytes(std::span(bytes)));
      workspace_.bytes_written += bytes.size();
      input.skip(bytes.size());
    }
    return copy;
  }

  void read_columnar(ColumnarFormat format, const std::shared_ptr<File>& file,
                     const std::string& name, bool counts_progress) {
    const ReadOptions& options = reading_.options;
    const char* of_text = options.format != InputFormat::kAuto ? "format"
                          : options.delimiter                  ? "delimiter"
                          : options.skip_lines > 0             ? "skip-lines"
                                                               : nullptr;
    if (of_text != nullptr && !table_ids_)
      throw UsageError(name + ": " + option(of_text) + " is for text files; leave it out");
    if (!columnar_) columnar_.emplace(reading_, table_ids_.value_or(2), codec_memory_, name);
    record(InputPlace(name), columnar_->add(format, file, name, counts_progress));
  }

  /// Passes on the rows that wait, and frees their memory.
  void end_columnar() {
    if (columnar_) columnar_->flush();
    columnar_.reset();
  }

  MemberVisitor member_reader(const std::string& archive) {
    return [this, archive](const std::string& path, std::unique_ptr<ByteSource> content) {
      reading_.in_archive = true;
      read_packed(stream(archive + "/" + path, std::move(content)));
    };
  }

  /// Those of the file with this name, if they have been read.
  [[nodiscard]] const Properties* properties_of(const std::string& name) const {
    const auto found = properties_.find(name.substr(0, name.rfind('.')));
    return found == properties_.end() ? nullptr : &found->second;
  }

  void read_packed(std::unique_ptr<InputStream> input) {
    const std::string name = content_name(input->name());
    if (const Properties* known = properties_of(name);
        known != nullptr && known->is_of_webgraph() && name.ends_with(".graph")) {
      if (std::exchange(has_webgraph_, true))
        input->refuse(
            "this is a second WebGraph, perhaps the transpose of the first; name one .graph file");
      return record(*input, read_webgraph(reading_, *input, *known));
    }
    if (!is_raw_binary() || codec_named_by(input->name()))
      input =
          decompressed(std::move(input), {workspace_.memory, codec_memory_, workspace_.threads});
    if (!reading_.in_archive && ArchiveReader::starts_like_tar(input->peek()))
      return for_each_tar_file(workspace_, *input, member_reader(input->name()));
    const InputFormat format = reading_.options.format;
    const auto columnar =
        is_raw_binary() ? std::nullopt
                        : columnar_format(input->name(), input->peek().substr(0, kSignatureSize));
    if (columnar) {
      const std::string place = input->name();
      const auto copy = copy_to_scratch(*std::exchange(input, nullptr));
      read_columnar(*columnar, copy, place, false);
      return end_columnar();
    }
    if (reading_.options.ignores_weights && reading_.options.columns.size() != 2)
      throw UsageError("to leave out a file's weights, pass its two columns of ids as " +
                       option("columns", "SOURCE,TARGET"));
    if (is_raw_binary())
      return record(*input,
                    read_binary(reading_, *input, format == InputFormat::kBinary32 ? 4 : 8));
    if (format == InputFormat::kNpy || input->peek().starts_with("\x93NUMPY")) {
      if (table_ids_)
        input->refuse(
            "this is a NumPy file, and a list of ids must be text; write it with numpy.savetxt");
      return record(*input, read_npy(reading_, *input));
    }
    refuse_foreign_binary(*input);
    const std::string encoding =
        reading_.options.encoding.empty() ? declared_encoding(*input) : reading_.options.encoding;
    input = as_utf8(workspace_.memory, std::move(input), encoding);
    for (uint64_t line = 0; line < reading_.options.skip_lines && input->peek_line(); ++line)
      input->skip_line();
    read_text(*input, evident_text_format(*input, reading_.options));
  }

  void read_text(InputStream& input, InputFormat format) {
    if (table_ids_) {
      if (format == InputFormat::kJson)
        return record(input, read_json_table(reading_, input, *table_ids_));
      // A list with comments can look like LGL or TGF.
      if (format != reading_.options.format && format != InputFormat::kLgl &&
          format != InputFormat::kTgf)
        input.refuse("a list of ids must be delimited text; write one record on each line");
      return record(input, read_delimited(reading_, input, *table_ids_));
    }
    const std::string name = content_name(input.name());
    if (name.ends_with(".properties")) {
      properties_[name.substr(0, name.rfind('.'))] = last_properties_ = Properties(input);
    } else if (name.ends_with(".v")) {
      Reading vertices{workspace_, tables_, reading_.options.for_other_files(), reading_.sink};
      read_delimited(vertices, input, 1);
      kinds_.push_back({input.name(), "the vertices of a Graphalytics graph", 1});
    } else {
      const Properties* const own = properties_of(name);
      const Properties& properties = own != nullptr ? *own : last_properties_;
      const bool is_graphalytics = name.ends_with(".e") && !properties_.empty();
      Understood file =
          read_edge_text(input, is_graphalytics ? InputFormat::kText : format, properties);
      // Files of other names may each hold a part of the edges.
      if (is_graphalytics)
        check_count(input, properties.number("meta.edges").value_or(file.rows), file.rows, "edges");
      file.undirected = file.undirected || lower_case(properties["directed"]) == "false";
      record(input, file);
    }
  }

  Understood read_edge_text(InputStream& input, InputFormat format, const Properties& properties) {
    const ReadOptions& options = reading_.options;
    if (format == InputFormat::kAuto)
      format = options.delimiter || options.header ? InputFormat::kText : detect_text_format(input);
    switch (format) {
      case InputFormat::kMatrixMarket:
        return read_matrix_market(reading_, input);
      case InputFormat::kMetis:
        return read_metis(reading_, input);
      case InputFormat::kDimacs:
        return read_dimacs(reading_, input);
      case InputFormat::kKonect:
        return read_konect(reading_, input);
      case InputFormat::kLigra:
        return read_ligra(reading_, input);
      case InputFormat::kAdjacencyList:
      case InputFormat::kMultilineAdjacencyList:
      case InputFormat::kGraphChi:
        return read_adjacency_list(reading_, input, format);
      case InputFormat::kGraphMl:
      case InputFormat::kGexf:
        return read_xml_graph(reading_, input);
      case InputFormat::kGml:
        return read_gml(reading_, input);
      case InputFormat::kPajek:
        return read_pajek(reading_, input);
      case InputFormat::kJson:
        return read_json_graph(reading_, input);
      case InputFormat::kNTriples:
        return read_ntriples(reading_, input);
      case InputFormat::kGdf:
        return read_gdf(reading_, input);
      case InputFormat::kTgf:
        return read_tgf(reading_, input);
      case InputFormat::kLgl:
        return read_lgl(reading_, input);
      case InputFormat::kTntp:
        return read_tntp(reading_, input);
      default:
        return read_described_edges(reading_, input, properties);
    }
  }

  void record(const InputPlace& input, const Understood& file) {
    if (!file.weights_optional && (file.weighted || !file.empty)) summary_.weighted = file.weighted;
    if (file.empty) return;
    if (!first_) {
      first_ = {input.name(), file};
      summary_.undirected = file.undirected;
    }
    const auto& [first_name, first] = *first_;
    if (file.undirected != first.undirected)
      summary_.mixed_directions = first_name + " and " + input.name();
    if (file.weighted != first.weighted && !file.weights_optional && !first.weights_optional) {
      input.refuse(
          fmt::format("it has {}weights, unlike {}; give both weights, or pass {} to read none",
                      file.weighted ? "" : "no ", first_name, option("columns", "1,2")));
    }
    constexpr size_t kMostKinds = 8;
    auto kind = std::find_if(kinds_.begin(), kinds_.end(),
                             [&](const Kind& known) { return known.format == file.format; });
    if (kind == kinds_.end() && kinds_.size() <= kMostKinds)
      kind = kinds_.insert(
          kind, {input.name(), kinds_.size() < kMostKinds ? file.format : "other formats"});
    ++(kind == kinds_.end() ? kinds_.back() : *kind).files;
  }

  Workspace& workspace_;
  TableReader tables_;
  uint64_t codec_memory_;
  Reading reading_;
  std::optional<size_t> table_ids_;
  std::optional<ColumnarReader> columnar_;
  std::map<std::string, Properties> properties_;  // By the name of their file, without extension.
  Properties last_properties_;
  bool has_webgraph_ = false;
  std::optional<std::pair<std::string, Understood>> first_;
  std::vector<Kind> kinds_;
  InputSummary summary_;
};

}  // namespace

void load_libraries_for(Workspace& workspace, const std::vector<std::string>& files) {
  for (const std::string& path : files) {
    if (path != "-" && workspace.files->kind(path) == FileSystem::Kind::kFile &&
        columnar_format_of(*workspace.files->open(path)))
      return load_arrow(workspace, path);
  }
}

InputSummary read_edges(Workspace& workspace, uint64_t memory,
                        const std::vector<std::string>& files, const ReadOptions& options,
                        RecordSink& sink, InputShare* share) {
  FileReader reader(workspace, memory, options, sink, std::nullopt, share);
  for (const std::string& path : files) reader.read(path);
  return reader.finish();
}

InputSummary read_table(Workspace& workspace, uint64_t memory, const std::string& path, size_t ids,
                        const ReadOptions& options, RecordSink& sink) {
  const bool is_folder = path != "-" && workspace.files->kind(path) == FileSystem::Kind::kFolder;
  const auto files = is_folder ? list_input_files(*workspace.files, {path}) : std::vector{path};
  load_libraries_for(workspace, files);
  FileReader reader(workspace, std::min(memory, workspace.memory.available()), options, sink, ids);
  for (const std::string& file : files) reader.read(file);
  return reader.finish();
}

}  // namespace windrow
