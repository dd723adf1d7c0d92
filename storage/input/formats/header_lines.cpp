#include "windrow/storage/input/formats/header_lines.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {

std::vector<std::string_view> words_of(std::string_view line) {
  constexpr size_t kMostWords = 16;
  std::vector<std::string_view> words;
  for (line = trimmed(line); !line.empty() && words.size() < kMostWords;
       line = trimmed(line.substr(words.back().size())))
    words.push_back(line.substr(0, line.find_first_of(" \t")));
  return words;
}

std::vector<std::string_view> peek_words(InputStream& input, const CommentRule& comments) {
  for (; const auto line = input.peek_line(); input.skip_line()) {
    if (!trimmed(*line).empty() && !comments.marks(trimmed(*line))) return words_of(*line);
  }
  return {};
}

uint64_t declared_count(const InputStream& input, std::string_view word, const char* things) {
  const auto count = natural_number(word);
  if (!count || *count > UINT64_MAX / 64)
    input.refuse_line(fmt::format("{} is not a possible number of {}; fix the header, or check {}",
                                  excerpt(word), things, option("format")));
  return *count;
}

uint64_t declared_vertices(const InputStream& input, std::string_view word) {
  const uint64_t count = declared_count(input, word, "vertices");
  if (count > kMostVertices) {
    input.refuse_line(
        fmt::format("the header declares {} vertices, and a store holds at most {}; fix the "
                    "header, or split the graph",
                    with_commas(count), with_commas(kMostVertices)));
  }
  return count;
}

void check_count(const InputStream& input, uint64_t declared, uint64_t found, const char* things) {
  if (declared == found) return;
  input.refuse(fmt::format("the header declares {} {}, and the file has {}; {}",
                           with_commas(declared), things, with_commas(found),
                           found < declared
                               ? "it may be truncated, so copy it again, or fix the header"
                               : "fix the header"));
}

bool takes_weights(const InputStream& input, const ReadOptions& options, bool present) {
  const bool without = options.columns == std::vector<std::string>{"1", "2"};
  if ((!options.columns.empty() && !without) || !options.type_column.empty())
    input.refuse("this format has fixed columns; leave out " + option("type-column") + ", and " +
                 option("columns") + " other than 1,2");
  if (options.weighted && !present)
    input.refuse("the file has no weights; leave out " + switch_on("weighted"));
  return present && (options.weighted || !without);
}

TableLayout numbered_layout(InputStream& input, const CommentRule& comments, size_t least) {
  const auto words = peek_words(input, comments);
  const size_t commas = words.size() == 1 ? std::ranges::count(words[0], ',') : 0;
  return {.delimiter = commas > 0 ? ',' : FieldSplitter::kBlanks,
          .columns = std::max(std::min(words.size() + commas, kMostColumns), least),
          .comments = comments,
          .id_reading = IdReading::kInteger};
}

}  // namespace windrow
