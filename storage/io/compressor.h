#pragma once

#include <deque>
#include <functional>
#include <future>

#include "windrow/storage/io/codec.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// Compresses a stream in members of a fixed size, several at a time if there are threads for that.
/// The result does not depend on their number. Not thread-safe.
class Compressor {
 public:
  /// It takes its memory at once. `emit` gets the members in order, on the caller's thread.
  Compressor(Workspace& workspace, Codec codec, std::function<void(std::string_view)> emit);

  void write(std::string_view bytes);
  void finish();

 private:
  void start_member();
  void emit_oldest();

  Codec codec_;
  std::function<void(std::string_view)> emit_;
  size_t lanes_;
  Pages reserved_;  // Untouched: it stands in the budget for the members and the codec.
  std::string filling_;
  bool has_member_ = false;
  std::deque<std::future<std::string>> members_;
};

}  // namespace windrow
