#include "windrow/storage/input/edge_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/bytes/zip_archive.h"
#include "windrow/storage/input/formats/detection.h"
#include "windrow/storage/input/formats/format.h"
#include "windrow/storage/input/input_files.h"

namespace windrow {
namespace {

/// Opens files, takes off their layers, and gives each to the reader of its format.
class FileReader {
 public:
  /// With `table_ids`, every file is a delimited table with that many ids in a record.
  FileReader(Workspace& workspace, uint64_t memory, const ReadOptions& options, RecordSink& sink,
             std::optional<size_t> table_ids)
      : workspace_(workspace),
        tables_(workspace, memory / 3),
        codec_memory_(memory / 8 * 5),
        reading_{workspace, tables_, options, sink},
        table_ids_(table_ids) {}

  void read(const std::string& path) {
    std::shared_ptr<File> file = workspace_.files->open(path);
    auto input = stream(file->name(), file_source(workspace_, file));
    if (!may_be_packed(path, ".zip") || !ZipArchive::starts_like_one(input->peek()))
      return read_packed(std::move(input));
    const std::string name = file->name();
    if (file->size() == 0) file = copy_to_scratch(*input);
    input.reset();
    ZipArchive archive(workspace_, file, name);
    for (const std::string& member : members_to_read(name, archive.members()))
      read_packed(stream(name + "/" + member, archive.open(member)));
  }

  InputSummary finish() {
    for (const Kind& kind : kinds_)
      summary_.formats.push_back(
          (kind.files == 1 ? kind.name : counted(kind.files, "file", "files")) + ": " +
          kind.format);
    summary_.skipped_lines = tables_.skipped_lines();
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

  /// A zip archive's directory is at its end, which a pipe cannot show first.
  std::shared_ptr<File> copy_to_scratch(InputStream& input) const {
    std::shared_ptr<File> copy = workspace_.files->create_scratch(workspace_.temp_folder());
    for (std::string_view bytes = input.peek(); !bytes.empty(); bytes = input.peek()) {
      copy->write(File::kNext, std::as_bytes(std::span(bytes)));
      workspace_.bytes_written += bytes.size();
      input.skip(bytes.size());
    }
    return copy;
  }

  static std::vector<std::string> members_to_read(const std::string& archive,
                                                  std::vector<std::string> members) {
    const auto count = [&](std::string_view ending) {
      return std::count_if(members.begin(), members.end(),
                           [&](const std::string& name) { return name.ends_with(ending); });
    };
    if (count("[Content_Types].xml") + count("META-INF/manifest.xml") > 0)
      throw InputError(
          archive +
          ": this is an Excel workbook or another office document; save its edges as CSV");
    if (count("data.pkl") > 0 || (count(".npy") > 1 && archive.ends_with(".npz"))) {
      throw InputError(
          archive +
          ": this is a PyTorch or NumPy archive of several arrays; save the edge index alone with "
          "numpy.save, or a sparse matrix with scipy.io.mmwrite");
    }
    members = data_files_among(std::move(members));
    if (members.empty())
      throw InputError(archive +
                       ": the archive holds no data file; check that it is the right one");
    return members;
  }

  void read_packed(std::unique_ptr<InputStream> input) {
    if (!is_raw_binary() || has_codec_extension(input->name()))
      input =
          decompressed(std::move(input), {workspace_.memory, codec_memory_, workspace_.threads});
    const InputFormat format = reading_.options.format;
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
    input = as_utf8(workspace_.memory, std::move(input), reading_.options.encoding);
    for (uint64_t line = 0; line < reading_.options.skip_lines && input->peek_line(); ++line)
      input->skip_line();
    refuse_foreign_text(*input, reading_.options);
    read_text(*input);
  }

  void read_text(InputStream& input) {
    if (table_ids_) return record(input, read_delimited(reading_, input, *table_ids_));
    const std::string name = content_name(input.name());
    if (name.ends_with(".properties")) {
      graphalytics_ = read_graphalytics_properties(input);
      reading_.options.weighted =
          reading_.options.weighted || (graphalytics_.weighted && reading_.options.columns.empty());
    } else if (name.ends_with(".v")) {
      Reading vertices{workspace_, tables_, reading_.options.for_other_files(), reading_.sink};
      read_delimited(vertices, input, 1);
      kinds_.push_back({input.name(), "the vertices of a Graphalytics graph", 1});
    } else {
      Understood understood = read_edge_text(input);
      understood.undirected = understood.undirected || graphalytics_.undirected;
      record(input, understood);
    }
  }

  Understood read_edge_text(InputStream& input) {
    const ReadOptions& options = reading_.options;
    InputFormat format = options.format;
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
      default:
        return read_delimited(reading_, input, 2);
    }
  }

  void record(const InputStream& input, const Understood& file) {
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
  Understood graphalytics_;
  std::optional<std::pair<std::string, Understood>> first_;
  std::vector<Kind> kinds_;
  InputSummary summary_;
};

}  // namespace

InputSummary read_edges(Workspace& workspace, uint64_t memory,
                        const std::vector<std::string>& files, const ReadOptions& options,
                        RecordSink& sink) {
  FileReader reader(workspace, memory, options, sink, std::nullopt);
  for (const std::string& path : files) reader.read(path);
  return reader.finish();
}

InputSummary read_table(Workspace& workspace, uint64_t memory, const std::string& path, size_t ids,
                        const ReadOptions& options, RecordSink& sink) {
  FileReader reader(workspace, memory, options, sink, ids);
  const bool is_folder = path != "-" && workspace.files->kind(path) == FileSystem::Kind::kFolder;
  for (const std::string& file :
       is_folder ? list_input_files(*workspace.files, {path}) : std::vector{path})
    reader.read(file);
  return reader.finish();
}

}  // namespace windrow
