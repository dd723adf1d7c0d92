#pragma once

#include "windrow/storage/input/formats/format.h"

namespace windrow {

// For the formats whose first lines declare what follows.

/// The words of `line`, between blanks; only the first few of a long one.
std::vector<std::string_view> words_of(std::string_view line);

/// Takes the blank lines and comments that come next, and returns the words of the line after them,
/// which it does not take. None at the end of the input.
std::vector<std::string_view> peek_words(InputStream& input, const CommentRule& comments);

/// The count that `word` of the next line declares of `things`. Throws `InputError` if it is none.
uint64_t declared_count(const InputStream& input, std::string_view word, const char* things);
/// The same, and no more than a store holds.
uint64_t declared_vertices(const InputStream& input, std::string_view word);

/// Throws `InputError` unless the counts agree.
void check_count(const InputStream& input, uint64_t declared, uint64_t found, const char* things);

/// Whether to read the weights that a format has, or has not. `--columns 1,2` leaves them out.
bool takes_weights(const InputStream& input, const ReadOptions& options, bool present);

/// For rows of numbers between blanks or commas, with as many columns as the next row of `input`
/// has, but at least `least`.
TableLayout numbered_layout(InputStream& input, const CommentRule& comments, size_t least);

}  // namespace windrow
