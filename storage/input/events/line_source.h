#pragma once

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// The lines of a file, in any codec and encoding that `shard` reads, or of a live pipe.
class LineSource {
 public:
  static constexpr size_t kLongestLine = 1024 * 1024;

  /// With `live`, a pipe's lines are passed on as they come, and must be plain UTF-8.
  LineSource(Workspace& workspace, const std::string& path, const std::string& encoding, bool live);

  [[nodiscard]] const std::string& name() const { return name_; }

  /// The next line that has come, without its end, and valid until `wait`. Nothing if there is
  /// none yet. A line longer than `kLongestLine` is cut to one byte more. A line end and
  /// `PlainLines::kPadding` follow it in memory.
  std::optional<std::string_view> next();
  /// As `next`, but all whole lines that have come, with their ends.
  std::optional<std::string_view> next_lines();
  /// Reads on, once `next` has given nothing. On a live pipe it waits no longer than `seconds`, or
  /// a tenth of a second. False if all lines have been given.
  bool wait(double seconds = 1);

  /// What has come and is not yet given.
  [[nodiscard]] std::string_view held() const { return held_; }

 private:
  size_t read_live(MutableBytes into, double seconds);

  Workspace& workspace_;
  std::shared_ptr<File> file_;
  std::string name_;
  std::unique_ptr<InputStream> decoded_;  // Null for a live pipe.
  Buffer<char> buffer_;
  std::string_view held_;
  size_t searched_ = 0;  // So much of that has no line end.
  bool started_ = false;
  bool ended_ = false;
  bool after_return_ = false;
  bool in_long_line_ = false;
};

}  // namespace windrow
