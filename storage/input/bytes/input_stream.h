#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "windrow/storage/io/workspace.h"

namespace windrow {

/// A place in a file that can be read at any offset.
struct FilePlace {
  std::shared_ptr<File> file;
  uint64_t offset = 0;
};

/// Bytes that come once, in order.
class ByteSource {
 public:
  ByteSource() = default;
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  virtual ~ByteSource() = default;

  /// Fills `into` unless the bytes end first, and returns how many it read.
  virtual size_t read(MutableBytes into) = 0;
  /// Where the next bytes are, if they come as they lie in a file.
  [[nodiscard]] virtual std::optional<FilePlace> place() const { return std::nullopt; }
};

/// Counts what it reads as the workspace's progress.
std::unique_ptr<ByteSource> file_source(Workspace& workspace, std::shared_ptr<File> file);

/// The same for `size` bytes of a file.
std::unique_ptr<ByteSource> range_source(Workspace& workspace, FilePlace start, uint64_t size);
std::unique_ptr<ByteSource> text_source(std::string text);

constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

/// Past the LF, CRLF or CR at `at`.
constexpr const char* after_line_end(const char* at, const char* end) {
  return at + (at[0] == '\r' && at + 1 < end && at[1] == '\n' ? 2 : 1);
}

/// Takes the first line off `text`, and returns it without its end.
std::string_view take_line(std::string_view& text);

/// Where in an input a reader is, for messages.
class InputPlace {
 public:
  explicit InputPlace(std::string name, uint64_t lines_taken = 0)
      : lines(lines_taken), name_(std::move(name)) {}

  [[nodiscard]] const std::string& name() const { return name_; }

  /// Lines that have been taken. Who takes text in other ways than `skip_line` counts them here.
  uint64_t lines;

  /// "name:line" for the line `ahead` after the next one.
  [[nodiscard]] std::string place(uint64_t ahead = 0) const;
  /// Throws `InputError` for that line, or for the whole input.
  [[noreturn]] void refuse_line(std::string_view why, uint64_t ahead = 0) const;
  [[noreturn]] void refuse(std::string_view why) const;

 private:
  std::string name_;
};

/// A source with a window through which to look ahead.
class InputStream : public InputPlace {
 public:
  InputStream(MemoryBudget& memory, std::string name, size_t window,
              std::unique_ptr<ByteSource> source);

  [[nodiscard]] size_t window() const { return buffer_.size(); }

  /// Makes the window larger.
  void widen(MemoryBudget& memory, size_t window);

  /// The next bytes: a whole window, unless they end first. Valid until more are taken or peeked.
  std::string_view peek();
  /// What has been peeked and not taken.
  [[nodiscard]] std::string_view held() const { return held_; }
  /// What is held, if that is at least so many bytes; else as `peek`, which costs more.
  std::string_view ahead(size_t least = 1) { return held_.size() < least ? peek() : held_; }
  /// Whether nothing follows what is held.
  [[nodiscard]] bool ends_here() const { return ended_; }
  void skip(size_t count) { held_.remove_prefix(count); }
  /// As `ByteSource::place`.
  [[nodiscard]] std::optional<FilePlace> place_in_file() const;

  /// As `ByteSource::read`.
  size_t read(MutableBytes into);

  /// The next line, without its end; nothing after the last. Throws `InputError` if it does not fit
  /// the window.
  std::optional<std::string_view> peek_line();
  void skip_line();

  [[noreturn]] void refuse_long_line() const;

 private:
  std::unique_ptr<ByteSource> source_;
  Buffer<char> buffer_;
  std::string_view held_;
  bool ended_ = false;
};

}  // namespace windrow
