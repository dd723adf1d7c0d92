// Cuts a table into a range of lines for each reader.

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/formats/format.h"

namespace windrow {
namespace {

/// Calls `visit(offset, text)` for pieces of a range of a file, until it returns false.
template <class Visit>
void scan_file(File& file, uint64_t begin, uint64_t end, const Visit& visit) {
  std::string piece(64 * kKiB, '\0');
  for (; begin < end; begin += piece.size()) {
    check_interrupt();
    piece.resize(std::min<uint64_t>(piece.size(), end - begin));
    file.read(begin, std::as_writable_bytes(std::span(piece)));
    if (!visit(begin, std::string_view(piece))) return;
  }
}

/// The start of the first line from `offset` on.
uint64_t line_start(File& file, uint64_t offset) {
  uint64_t found = file.size();
  scan_file(file, offset - 1, file.size(), [&](uint64_t first, std::string_view text) {
    const size_t end = text.find('\n');
    if (end != std::string_view::npos) found = first + end + 1;
    return end == std::string_view::npos;
  });
  return found;
}

/// The lines of a range, and 1 if a quoted cell may go on past the end of one.
InputShare::Figures survey(File& file, uint64_t begin, uint64_t end, Quoting quotes) {
  uint64_t lines = 0;
  bool is_open = false;
  bool has_long_cells = false;
  char before = 0;
  scan_file(file, begin, end, [&](uint64_t, std::string_view text) {
    lines += static_cast<uint64_t>(std::ranges::count(text, '\n'));
    if (quotes != Quoting::kNone && (is_open || text.find('"') != std::string_view::npos)) {
      for (const char c : text) {
        has_long_cells |= (c == '\n' && is_open) || (c == '"' && before == '\\');
        is_open ^= c == '"';
        before = c;
      }
    }
    before = text.back();
    return !has_long_cells;
  });
  return {lines, has_long_cells ? 1U : 0U};
}

uint64_t read_in_range(Reading& reading, InputStream& input, const TableLayout& layout) {
  const uint64_t skipped = reading.tables.skipped_lines();
  const uint64_t rows =
      reading.tables.read(input, layout, reading.options.skip_bad_lines, reading.sink);
  reading.share->end_range(reading.tables.skipped_lines() - skipped);
  return rows;
}

/// Nothing if the rest of the file cannot be cut between lines.
std::optional<uint64_t> read_range_of_lines(Reading& reading, InputStream& input,
                                            const TableLayout& layout, const FilePlace& rest) {
  InputShare& share = *reading.share;
  File& file = *rest.file;
  const auto [first, last] = share.begin_range(file.size() - rest.offset);
  const uint64_t begin = first == 0 ? rest.offset : line_start(file, rest.offset + first);
  const uint64_t end = line_start(file, rest.offset + last);
  const std::vector<InputShare::Figures> ranges =
      share.gather(survey(file, begin, end, layout.quotes));
  if (std::ranges::any_of(ranges, [](const InputShare::Figures& range) { return range[1] != 0; })) {
    share.end_range(0);
    return std::nullopt;
  }
  InputStream own(reading.workspace.memory, input.name(), input.window(),
                  range_source(reading.workspace, {rest.file, begin}, end - begin));
  own.lines = input.lines;
  for (size_t reader = 0; reader < share.reader; ++reader) own.lines += ranges[reader][0];
  uint64_t rows = 0;
  for (const InputShare::Figures& range : share.gather({read_in_range(reading, own, layout), 0}))
    rows += range[0];
  return rows;
}

}  // namespace

std::optional<uint64_t> read_share_of_rows(Reading& reading, InputStream& input,
                                           const TableLayout& layout) {
  constexpr uint64_t kSmallestRange = 16 * kKiB;
  if (InputShare* const share = reading.share; share != nullptr && !reading.in_archive) {
    const std::optional<FilePlace> rest = input.place_in_file();
    if (rest && rest->file->size() - rest->offset >= share->readers * kSmallestRange) {
      if (const auto rows = read_range_of_lines(reading, input, layout, *rest)) return rows;
    }
    if (share->deals_whole_files) {
      if (share->begin_whole_file()) return read_in_range(reading, input, layout);
      share->end_range(0);
      return std::nullopt;
    }
  }
  return reading.tables.read(input, layout, reading.options.skip_bad_lines, reading.sink);
}

}  // namespace windrow
