#include "windrow/storage/input/table/table_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

/// Small enough that a chunk and its ids stay in the processor's cache.
constexpr uint64_t kChunkSize = 256 * kKiB;

/// Cuts a text into chunks of whole rows, and ends the last line if the text does not.
class RowChunker {
 public:
  RowChunker(InputStream& input, const TableLayout& layout, std::span<char> carry)
      : input_(input), splitter_(layout.delimiter, layout.quotes), carry_(carry) {}

  /// Puts the next chunk into `text` and returns its size: 0 at the end, or at a row that no chunk
  /// can hold.
  size_t next(char* text) {
    if (ended_) return 0;
    std::copy_n(carry_.data(), carried_, text);
    size_t size =
        carried_ +
        input_.read(std::as_writable_bytes(std::span(text, carry_.size()).subspan(carried_)));
    ended_ = size < carry_.size();
    if (ended_) {
      if (size > 0 && !is_line_end(text[size - 1])) text[size++] = '\n';
      return size;
    }
    // A CR in the last place may be half of a CRLF, so it waits for the next chunk.
    const std::string_view searched(text, text[size - 1] == '\r' ? size - 1 : size);
    const size_t cut = whole_rows(searched.substr(0, searched.find_last_of("\r\n") + 1));
    ended_ = overlong_ = cut == 0;
    carried_ = size - cut;
    std::copy_n(text + cut, carried_, carry_.data());
    return cut;
  }

  [[nodiscard]] bool met_overlong_row() const { return overlong_; }

 private:
  /// The length of `lines` without a last row whose quoted field goes on after them.
  [[nodiscard]] size_t whole_rows(std::string_view lines) const {
    if (lines.find('"') == std::string_view::npos) return lines.size();
    unsigned char quotes = 0;
    for (const char c : lines) quotes += c == '"' ? 1 : 0;
    if (quotes % 2 == 0 && lines.find('\\') == std::string_view::npos) return lines.size();
    const char* end = lines.data() + lines.size();
    for (const char* at = lines.data(); at < end;) {
      const SplitRow row = splitter_.split(at, end, {});
      // At the very start, no chunk would close the quote: it is a bad line for the parser.
      if (row.quotes == SplitRow::Quotes::kUnclosed && at > lines.data())
        return static_cast<size_t>(at - lines.data());
      at = row.next;
    }
    return lines.size();
  }

  InputStream& input_;
  FieldSplitter splitter_;
  std::span<char> carry_;
  size_t carried_ = 0;
  bool ended_ = false;
  bool overlong_ = false;
};

}  // namespace

TableReader::TableReader(Workspace& workspace, uint64_t memory)
    : workspace_(workspace),
      chunk_size_(std::clamp<uint64_t>(round_down(memory / TableChunk::kExpansion, kPageSize),
                                       kPageSize, kChunkSize)),
      carry_(workspace.memory, chunk_size_) {
  const size_t workers = workspace.workers_for(memory, chunk_size_ * TableChunk::kExpansion);
  while (chunks_.size() < workers) chunks_.emplace_back(workspace.memory, chunk_size_);
}

uint64_t TableReader::read(InputStream& input, const TableLayout& layout, bool skip_bad_lines,
                           RecordSink& sink) {
  const uint64_t rows_before = records_ + skipped_;
  const uint64_t records_before = records_;
  const bool edges = layout.ids.size() == 2;
  RowChunker chunker(input, layout, carry_.span());
  const Pipeline pipeline{[&](size_t worker) {
                            chunks_[worker].size = chunker.next(chunks_[worker].text.data());
                            return chunks_[worker].size > 0;
                          },
                          [&](size_t worker) {
                            chunks_[worker].parse(layout, skip_bad_lines);
                            if (edges) sink.preview_edges(chunks_[worker].parsed.batch);
                          },
                          [&](size_t worker) {
                            TableChunk::Parsed& parsed = chunks_[worker].parsed;
                            report(input, layout, parsed, skip_bad_lines);
                            parsed.batch.file = input.name();
                            parsed.batch.first_line = input.lines + 1;
                            edges ? sink.add_edges(parsed.batch) : sink.add_vertices(parsed.batch);
                            records_ += parsed.records;
                            input.lines += parsed.lines;
                          }};
  first_escape_.clear();
  lacks_apostrophe_ = false;
  pipeline.run(chunks_.size());
  if (!first_escape_.empty() && lacks_apostrophe_) {
    workspace_.progress->warn(first_escape_ +
                              "; other such ids have no apostrophe, so two may have merged");
  } else if (!first_escape_.empty() && !std::exchange(noted_escape_, true)) {
    workspace_.progress->note(first_escape_);
  }
  if (chunker.met_overlong_row()) input.refuse_long_line();
  const uint64_t rows = records_ + skipped_ - rows_before;
  if (rows > 0 && records_ == records_before)
    input.refuse("every line is bad; check " + option("format") + ", " + option("delimiter") +
                 " and " + option("columns"));
  return rows;
}

void TableReader::report(const InputStream& input, const TableLayout& layout,
                         const TableChunk::Parsed& parsed, bool skip_bad_lines) {
  uint64_t shown = skipped_;
  for (const auto& [line, fault] : parsed.bad_lines) {
    if (!skip_bad_lines)
      input.refuse_line(fault.message() + " or pass " + switch_on("skip-bad-lines"), line);
    if (shown++ < kBadLinesShown)
      workspace_.progress->note(fmt::format("{}: skipped: {}", input.place(line), fault.cause));
  }
  skipped_ += parsed.bad_count;
  lacks_apostrophe_ |= parsed.lacks_apostrophe;
  if (parsed.first_escape && first_escape_.empty())
    first_escape_ =
        input.place(parsed.first_escape->line) + ": " + parsed.first_escape->fault.cause;
  for (size_t kind = 0; kind < warned_.size(); ++kind) {
    if (const auto& doubt = parsed.doubts[kind]; doubt && !std::exchange(warned_[kind], true))
      workspace_.progress->warn(input.place(doubt->line) + ": " + doubt->fault.message());
  }

  if (!parsed.first_word || std::exchange(met_word_, true) || layout.id_reading != IdReading::kAuto)
    return;
  const auto& [record, text] = *parsed.first_word;
  const bool padded = padded_number(text).has_value();
  if (records_ + record == 0 && !looks_numeric(text) && !layout.mostly_numbers) return;
  const std::string message = fmt::format(
      "{}: {} is not a plain integer, so all ids are read as text{}",
      input.place(parsed.batch.lines[record]), excerpt(text),
      padded ? " and 007 is not 7; " + option("ids", "integer") + " reads them as numbers"
             : "; " + option("ids", "integer") + " makes it a bad line");
  // Padded numbers lose nothing as text. A word among numbers is more often a fault of the file.
  layout.mostly_numbers && !looks_numeric(text)
      ? workspace_.progress->warn(message + ", and " + option("ids", "text") + " accepts it")
      : workspace_.progress->note(message);
}

}  // namespace windrow
