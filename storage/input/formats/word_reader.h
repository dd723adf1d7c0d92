#pragma once

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/table/table_layout.h"

namespace windrow {

/// Reads text word by word, in lines of any length. Errors name the line of the last word.
class WordReader {
 public:
  /// Words end at a tab, and at `separator`.
  WordReader(InputStream& input, CommentRule comments, char separator = ' ')
      : input_(input), comments_(std::move(comments)), separator_(separator) {}

  /// Moves to the next line that is no comment, blank or not. False at the end.
  bool next_line();
  /// The line's next word, valid until the next call; empty after its last.
  std::string_view word();
  /// The same, but goes on to later lines; empty at the end.
  std::string_view any_word();
  /// What is left of the line, trimmed. It must fit the input's window.
  std::string_view rest_of_line();

  /// `word` as a number from `least` to `most`, which the message for any other calls `what`.
  [[nodiscard]] uint64_t number(std::string_view word, const char* what, uint64_t least = 0,
                                uint64_t most = UINT64_MAX) const;
  [[nodiscard]] double weight(std::string_view word) const;

 private:
  /// Takes characters while `test` holds; false if the input ends first.
  template <class Test>
  bool skip_while(const Test& test);

  InputStream& input_;
  CommentRule comments_;
  char separator_;
  bool in_line_ = false;
};

}  // namespace windrow
