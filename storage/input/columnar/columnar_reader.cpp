#include "windrow/storage/input/columnar/columnar_reader.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/io/codec.h"

namespace windrow {
namespace {

/// The sharder gives the library about one in so many bytes of its budget.
constexpr uint64_t kPartOfBudget = 4;

const char* name_of(ColumnarFormat format) {
  return format == ColumnarFormat::kParquet ? "Parquet" : "Arrow";
}

/// About what the library's form of a Parquet file's footer takes.
uint64_t footer_memory(File& file) {
  constexpr uint64_t kGrowth = 12;
  struct End {
    uint32_t footer_size;
    std::array<char, 4> magic;
  } end{};
  if (file.size() >= sizeof(end))
    file.read(file.size() - sizeof(end), std::as_writable_bytes(std::span(&end, 1)));
  const bool is_whole =
      end.magic == std::array{'P', 'A', 'R', '1'} && end.footer_size < file.size();
  return is_whole ? kGrowth * end.footer_size : 0;
}

/// Texts may be long, so fewer rows of them are decoded at once.
int64_t batch_rows_for(const std::vector<ArrowColumn>& columns, std::span<const int> wanted,
                       uint64_t most, uint64_t memory) {
  constexpr uint64_t kMemoryForEachText = 8 * kKiB;
  const bool has_texts =
      std::ranges::any_of(wanted, [&](int i) { return columns[i].type.is_text(); });
  return static_cast<int64_t>(
      has_texts ? std::clamp<uint64_t>(memory / kMemoryForEachText, 256, most) : most);
}

/// Begins this reader's range of a file's pieces. Nothing if every reader has to read them all.
std::optional<InputShare::Range> share_of_pieces(InputShare* share, size_t pieces) {
  if (share == nullptr) return std::nullopt;
  if (pieces >= (share->deals_whole_files ? 4 : 1) * share->readers)
    return share->begin_range(pieces);
  if (!share->deals_whole_files) return std::nullopt;
  return InputShare::Range{0, share->begin_whole_file() ? pieces : 0};
}

}  // namespace

std::optional<ColumnarFormat> columnar_format(const std::string& name, std::string_view start) {
  using namespace std::string_view_literals;
  const std::string content = content_name(name);
  // PAR1 is also a gene.
  if (start.starts_with("PAR1\x15") ||
      (start.starts_with("PAR1") &&
       (content.ends_with(".parquet") || start.find('\0') != start.npos)))
    return ColumnarFormat::kParquet;
  if (start.starts_with("ARROW1\0\0"sv)) return ColumnarFormat::kArrowFile;
  // A stream opens with a marker, the length of its schema, and a small offset into that.
  if (start.starts_with("\xff\xff\xff\xff") && start.size() > 12 &&
      start.substr(9, 3) == "\0\0\0"sv)
    return ColumnarFormat::kArrowStream;
  return std::nullopt;
}

struct ColumnarReader::OpenFile {
  /// Runs `step`, and gives the library's complaints a place and a remedy.
  template <class Step>
  auto attempt(const Step& step) const {
    try {
      return step();
    } catch (const ArrowFault& fault) {
      throw InputError(fmt::format("{}: it cannot be read as {} ({}); check that the file is whole",
                                   table.name, name_of(format), fault.what()));
    }
  }

  ColumnarFormat format;
  ArrowTable table;
  std::shared_ptr<void> for_footer;
  std::unique_ptr<ArrowFile> library;
  std::vector<FolderColumn> of_folders;
  size_t stored_columns = 0;  // Those of the folders come after them.
  ByRole<size_t> places;
  std::vector<int> wanted;  // Of the stored ones, ascending.
  uint64_t rows_passed = 0;
  std::atomic<int64_t> uncounted_bytes = 0;  // For the progress.
};

/// The batches of some columns of a piece. One thread decodes them.
struct alignas(64) ColumnarReader::Lane {
  ArrowBatches next;
  std::deque<ArrowBatch> decoded = {};
  uint64_t bytes = 0;
  bool ended = false;
};

struct ColumnarReader::Piece {
  [[nodiscard]] size_t whole_batches() const {
    size_t count = SIZE_MAX;
    for (const Lane& lane : lanes) count = std::min(count, lane.decoded.size());
    return count;
  }
  /// Whether its whole batches are all that is left.
  [[nodiscard]] bool is_decoded() const {
    return std::ranges::all_of(lanes, [&](const Lane& lane) {
      return lane.ended && lane.decoded.size() == lanes[0].decoded.size();
    });
  }

  [[noreturn]] void refuse_lengths() const {
    throw InputError(file->table.name + ": its columns differ in length; check that it is whole");
  }

  [[nodiscard]] ArrowRows rows_of(size_t batch) const {
    const auto count = lanes[0].decoded[batch].array->length;
    ArrowRows rows{&file->table, file->rows_passed, static_cast<size_t>(count), {}};
    for (size_t role = 0; role < rows.cells.size(); ++role) {
      const auto place = file->places[role];
      if (!place) continue;
      if (*place >= file->stored_columns) {
        rows.cells[role].emplace(file->of_folders[*place - file->stored_columns].value);
        continue;
      }
      const auto which = std::ranges::find(file->wanted, *place) - file->wanted.begin();
      const ArrowArray& array = *lanes[lanes.size() > 1 ? which : 0].decoded[batch].array;
      if (array.length != count) refuse_lengths();
      rows.cells[role].emplace(file->table.columns[role]->type, array,
                               lanes.size() > 1 ? 0 : which);
    }
    return rows;
  }

  std::shared_ptr<OpenFile> file;
  bool is_last;
  std::deque<Lane> lanes = {};
};

ColumnarReader::ColumnarReader(Reading& reading, size_t ids, uint64_t memory,
                               const std::string& name)
    : reading_(reading),
      for_library_(memory - memory / 6),
      arrow_(reading.workspace, name, for_library_, kPartOfBudget),
      chooser_(reading, ids),
      records_(reading.workspace, memory / 6, reading.options, reading.sink) {
  for (const std::string& root : reading.options.roots) {
    FileSystem& files = *reading.workspace.files;
    if (files.kind(root) == FileSystem::Kind::kFolder &&
        files.kind(root + "/_delta_log") == FileSystem::Kind::kFolder)
      reading.warn(
          root,
          "this is a Delta table, whose files may still hold deleted rows; name the current files, "
          "or pass the table as an Arrow dataset to windrow.shard in Python");
  }
}

ColumnarReader::~ColumnarReader() = default;

Understood ColumnarReader::add(ColumnarFormat format, const std::shared_ptr<File>& file,
                               const std::string& name, bool counts_progress) {
  Workspace& workspace = reading_.workspace;
  const auto open = std::make_shared<OpenFile>();
  open->format = format;
  open->table.name = name;
  open->uncounted_bytes = counts_progress ? static_cast<int64_t>(file->size()) : 0;
  if (format == ColumnarFormat::kParquet) open->for_footer = arrow_.reserve(footer_memory(*file));
  const auto read = [&workspace, file, left = &open->uncounted_bytes](uint64_t offset,
                                                                      MutableBytes into) {
    file->read(offset, into);
    workspace.bytes_read += into.size();
    const auto size = static_cast<int64_t>(into.size());
    workspace.progress->advance(std::clamp<int64_t>(left->fetch_sub(size), 0, size));
  };
  open->library = open->attempt([&] { return arrow_->open(format, {file->size(), read}); });

  std::vector<ArrowColumn> columns =
      columns_of(*open->attempt([&] { return open->library->schema(); }));
  open->stored_columns = columns.size();
  for (FolderColumn& column : folder_columns(name, reading_.options)) {
    if (std::ranges::count(columns, column.name, &ArrowColumn::name) > 0) continue;
    columns.push_back({column.name, {ArrowType::Kind::kNull}});  // Each value has its own type.
    open->of_folders.push_back(std::move(column));
  }
  open->places = chooser_.choose(InputPlace(name), columns);
  for (size_t role = 0; role < open->places.size(); ++role) {
    if (!open->places[role]) continue;
    open->table.columns[role] = columns[*open->places[role]];
    if (*open->places[role] < open->stored_columns)
      open->wanted.push_back(static_cast<int>(*open->places[role]));
  }
  std::ranges::sort(open->wanted);
  if (open->wanted.empty())
    throw InputError(name + ": all columns to read are names of folders; check " +
                     option("columns"));

  const size_t width = format == ColumnarFormat::kParquet ? 1 : open->wanted.size();
  const int64_t batch_rows =
      batch_rows_for(columns, open->wanted, records_.batch_rows(), for_library_);
  InputShare* const share = reading_.in_archive ? nullptr : reading_.share;
  const uint64_t skipped = reading_.skipped_lines;
  const std::optional<InputShare::Range> range = share_of_pieces(share, open->library->pieces());
  const auto [first_piece, end_piece] =
      range.value_or(InputShare::Range{0, open->library->pieces()});
  if (first_piece > 0)
    open->table.name = fmt::format("{}, from row group {} on", name, first_piece + 1);
  for (size_t number = first_piece; number < end_piece; ++number) {
    auto piece = std::make_unique<Piece>(Piece{open, number + 1 == end_piece});
    for (size_t first = 0; first < open->wanted.size(); first += width) {
      piece->lanes.push_back({open->attempt([&] {
        return open->library->read(number, std::span(open->wanted).subspan(first, width),
                                   batch_rows);
      })});
    }
    pieces_.push_back(std::move(piece));
    while (pieces_.size() >= pieces_at_once_) run_round();
  }
  if (reading_.share != nullptr) flush();
  if (range) share->end_range(reading_.skipped_lines - skipped);
  return {.format = fmt::format("{}; {}", name_of(format), chooser_.description()),
          .weighted = open->places[kWeightRole].has_value()};
}

void ColumnarReader::flush() {
  while (!pieces_.empty()) run_round();
}

void ColumnarReader::run_round() {
  std::vector<std::pair<const OpenFile*, Lane*>> lanes;
  for (const auto& piece : pieces_) {
    for (Lane& lane : piece->lanes) lanes.emplace_back(piece->file.get(), &lane);
  }
  // Where memory allows, a usual row group is decoded whole, so that the next ones need not wait.
  const uint64_t share = std::min(for_library_ / 16 / pieces_[0]->lanes.size(), 12 * kMiB);
  parallel_for(reading_.workspace.threads, lanes.size(), [&](size_t, uint64_t item) {
    Lane& lane = *lanes[item].second;
    while (!lane.ended && (lane.bytes < share || lane.decoded.empty())) {
      check_interrupt();
      ArrowBatch batch = lanes[item].first->attempt([&] { return lane.next(); });
      if ((lane.ended = !batch.array)) break;
      batch.bytes += kKiB;  // So that empty ones count too.
      lane.bytes += batch.bytes;
      lane.decoded.push_back(std::move(batch));
    }
    if (lane.ended) lane.next = nullptr;
  });
  piece_memory_ = std::max(piece_memory_, arrow_.take_peak() / pieces_.size());
  pieces_at_once_ =
      std::clamp<uint64_t>(for_library_ / 2 / piece_memory_, 1, 2 * reading_.workspace.threads);
  pass_whole_rows();
  arrow_.take_peak();
}

void ColumnarReader::pass_whole_rows() {
  std::vector<ArrowRows> all;
  for (const auto& piece : pieces_) {
    for (size_t batch = 0; batch < piece->whole_batches(); ++batch)
      piece->file->rows_passed += all.emplace_back(piece->rows_of(batch)).count;
    if (!piece->is_decoded()) break;
  }
  const uint64_t skipped = records_.skipped_rows();
  records_.add(all);
  reading_.skipped_lines += records_.skipped_rows() - skipped;

  for (; !pieces_.empty() && pieces_[0]->is_decoded(); pieces_.pop_front()) {
    if (pieces_[0]->is_last)
      reading_.workspace.progress->advance(std::max<int64_t>(pieces_[0]->file->uncounted_bytes, 0));
  }
  if (pieces_.empty()) return;
  const size_t passed = pieces_[0]->whole_batches();
  for (Lane& lane : pieces_[0]->lanes) {
    if (passed == 0 && lane.ended && lane.decoded.empty()) pieces_[0]->refuse_lengths();
    for (size_t i = 0; i < passed; ++i, lane.decoded.pop_front())
      lane.bytes -= lane.decoded[0].bytes;
  }
}

}  // namespace windrow
