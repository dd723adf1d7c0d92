#include "windrow/storage/input/events/line_source.h"

#include <poll.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/events/plain_events.h"

namespace windrow {
namespace {

size_t find_line_end(std::string_view text, size_t at) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  const auto zeros = [](uint64_t word) { return (word - kOnes) & ~word & 0x80 * kOnes; };
  for (; at + 8 <= text.size(); at += 8) {
    const auto word = load<uint64_t>(text.data() + at);
    if (const uint64_t ends = zeros(word ^ '\n' * kOnes) | zeros(word ^ '\r' * kOnes))
      return at + static_cast<size_t>(std::countr_zero(ends)) / 8;
  }
  while (at < text.size() && !is_line_end(text[at])) ++at;
  return at;
}

}  // namespace

LineSource::LineSource(Workspace& workspace, const std::string& path, const std::string& encoding,
                       bool live)
    : workspace_(workspace),
      file_(workspace.files->open(path)),
      name_(path.starts_with("/proc/self/fd/") ? "events" : file_->name()),
      buffer_(workspace.memory, kLongestLine + 2 + PlainLines::kPadding),
      held_(buffer_.begin(), buffer_.begin()) {
  if (live && file_->size() == 0 && encoding.empty()) return;
  MemoryBudget& memory = workspace.memory;
  auto raw =
      std::make_unique<InputStream>(memory, name(), 64 * kKiB, file_source(workspace, file_));
  if (raw->peek().starts_with("PK\3\4")) raw->refuse("this is a zip archive; unpack it first");
  if (raw->peek().starts_with("PAR1\x15"))
    raw->refuse(
        "this is a Parquet file, and changes are lines; save them as CSV, or pass the table to "
        "windrow.update in Python");
  decoded_ = as_utf8(
      memory, decompressed(std::move(raw), {memory, memory.grant({Priority::kMajor})}), encoding);
}

std::optional<std::string_view> LineSource::next() {
  while (!held_.empty()) {
    if (std::exchange(after_return_, false) && held_[0] == '\n') {
      held_.remove_prefix(1);
      continue;
    }
    const size_t size = find_line_end(held_, std::exchange(searched_, 0));
    const bool whole = size < held_.size();
    if (!whole && !ended_ && size <= kLongestLine) {
      searched_ = size;
      break;
    }
    const std::string_view line = held_.substr(0, size);
    after_return_ = whole && held_[size] == '\r';
    held_.remove_prefix(size + (whole ? 1 : 0));
    if (!std::exchange(in_long_line_, !whole)) return line;
  }
  return std::nullopt;
}

std::optional<std::string_view> LineSource::next_lines() {
  const auto first = next();
  if (!first) return std::nullopt;
  if (const size_t last = held_.find_last_of("\r\n"); last != std::string_view::npos) {
    after_return_ = held_[last] == '\r';
    held_.remove_prefix(last + 1);
  }
  return std::string_view(first->begin(), held_.begin());
}

size_t LineSource::read_live(MutableBytes into, double seconds) {
  const timespec limit{0, static_cast<long>(std::clamp(seconds, 0.0, 0.1) * 1e9)};
  pollfd request{file_->descriptor(), POLLIN, 0};
  if (request.fd >= 0 && ppoll(&request, 1, &limit, nullptr) <= 0) return 0;
  const int64_t size = file_->read_some(File::kNext, into);
  if (size < 0 && !is_transient(static_cast<int>(-size)))
    throw IoError(name(), "read", static_cast<int>(-size));
  ended_ = size == 0;
  if (size <= 0) return 0;
  const auto start = into.first(std::min<size_t>(static_cast<size_t>(size), 16));
  if (!std::exchange(started_, true) && std::ranges::count(start, std::byte{0}) > 0)
    throw InputError(
        name() +
        ": this is compressed, or not UTF-8; unpack or convert it on its way into the pipe");
  workspace_.bytes_read += static_cast<size_t>(size);
  return static_cast<size_t>(size);
}

bool LineSource::wait(double seconds) {
  check_interrupt();
  if (ended_) return false;
  if (held_.data() != buffer_.data()) std::memmove(buffer_.data(), held_.data(), held_.size());
  const MutableBytes room = std::as_writable_bytes(buffer_.span().subspan(
      held_.size(), std::min<size_t>(kLongestLine + 1 - held_.size(), 64 * kKiB)));
  const size_t size = decoded_ ? decoded_->read(room) : read_live(room, seconds);
  if (decoded_) ended_ = size < room.size();
  held_ = {buffer_.data(), held_.size() + size};
  buffer_[held_.size()] = '\n';
  return true;
}

}  // namespace windrow
