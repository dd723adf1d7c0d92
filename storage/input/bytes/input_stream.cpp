#include "windrow/storage/input/bytes/input_stream.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(Workspace& workspace, std::shared_ptr<File> file)
      : workspace_(workspace), file_(std::move(file)) {
    // With the usual 64 KiB, a pipe's writer and reader would mostly wait for each other.
    fcntl(file_->descriptor(), F_SETPIPE_SZ, 1 << 20);
  }

  size_t read(MutableBytes into) override {
    const size_t size = file_->read_up_to(File::kNext, into);
    workspace_.bytes_read += size;
    workspace_.progress->advance(size);
    taken_ += size;
    return size;
  }

  [[nodiscard]] std::optional<FilePlace> place() const override {
    return file_->size() > 0 ? std::optional(FilePlace{file_, taken_}) : std::nullopt;
  }

 private:
  Workspace& workspace_;
  std::shared_ptr<File> file_;
  uint64_t taken_ = 0;
};

class RangeSource final : public ByteSource {
 public:
  RangeSource(Workspace& workspace, FilePlace start, uint64_t size)
      : workspace_(workspace), next_(std::move(start)), left_(size) {}

  size_t read(MutableBytes into) override {
    into = into.first(std::min<uint64_t>(into.size(), left_));
    next_.file->read(std::exchange(next_.offset, next_.offset + into.size()), into);
    left_ -= into.size();
    workspace_.bytes_read += into.size();
    workspace_.progress->advance(into.size());
    return into.size();
  }

 private:
  Workspace& workspace_;
  FilePlace next_;
  uint64_t left_;
};

class TextSource final : public ByteSource {
 public:
  explicit TextSource(std::string text) : text_(std::move(text)) {}

  size_t read(MutableBytes into) override {
    const size_t size = text_.copy(reinterpret_cast<char*>(into.data()), into.size(), taken_);
    taken_ += size;
    return size;
  }

 private:
  std::string text_;
  size_t taken_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> text_source(std::string text) {
  return std::make_unique<TextSource>(std::move(text));
}

std::unique_ptr<ByteSource> file_source(Workspace& workspace, std::shared_ptr<File> file) {
  return std::make_unique<FileSource>(workspace, std::move(file));
}

std::unique_ptr<ByteSource> range_source(Workspace& workspace, FilePlace start, uint64_t size) {
  return std::make_unique<RangeSource>(workspace, std::move(start), size);
}

std::string_view take_line(std::string_view& text) {
  const char* end = text.data() + text.size();
  const char* stop = std::find_if(text.data(), end, is_line_end);
  const std::string_view line(text.data(), stop);
  text = {stop == end ? end : after_line_end(stop, end), end};
  return line;
}

InputStream::InputStream(MemoryBudget& memory, std::string name, size_t window,
                         std::unique_ptr<ByteSource> source)
    : InputPlace(std::move(name)),
      source_(std::move(source)),
      buffer_(memory, window),
      held_(buffer_.begin(), buffer_.begin()) {}

void InputStream::widen(MemoryBudget& memory, size_t window) {
  Buffer<char> wider(memory, window);
  held_ = {wider.data(), held_.copy(wider.data(), window)};
  buffer_ = std::move(wider);
}

std::string_view InputStream::peek() {
  if (ended_ || held_.size() == window()) return held_;
  std::memmove(buffer_.data(), held_.data(), held_.size());
  const size_t more = source_->read(std::as_writable_bytes(buffer_.span().subspan(held_.size())));
  held_ = {buffer_.data(), held_.size() + more};
  ended_ = held_.size() < window();
  return held_;
}

std::optional<FilePlace> InputStream::place_in_file() const {
  std::optional<FilePlace> next = source_->place();
  if (next) next->offset -= held_.size();
  return next;
}

size_t InputStream::read(MutableBytes into) {
  size_t size = held_.copy(reinterpret_cast<char*>(into.data()), into.size());
  skip(size);
  if (size < into.size() && !ended_) {
    size += source_->read(into.subspan(size));
    ended_ = size < into.size();
  }
  return size;
}

std::optional<std::string_view> InputStream::peek_line() {
  for (const bool refilled : {false, true}) {
    std::string_view rest = refilled ? peek() : held_;
    const std::string_view line = take_line(rest);
    // With nothing after it, the line may go on, or its CR may be half of a CRLF.
    if (!rest.empty() || ended_) return held_.empty() ? std::nullopt : std::optional(line);
  }
  refuse_long_line();
}

void InputStream::skip_line() {
  if (!peek_line()) return;
  take_line(held_);
  ++lines;
}

std::string InputPlace::place(uint64_t ahead) const {
  return fmt::format("{}:{}", name_, lines + ahead + 1);
}

void InputPlace::refuse_line(std::string_view why, uint64_t ahead) const {
  throw InputError(fmt::format("{}: {}", place(ahead), why));
}

void InputPlace::refuse(std::string_view why) const {
  throw InputError(fmt::format("{}: {}", name_, why));
}

void InputStream::refuse_long_line() const {
  refuse_line(fmt::format(
      "the line is longer than {}, the limit for a row; check that this is an edge list and that "
      "its quotes close, or pass {}, graphchi or metis if it lists neighbours",
      format_size(window()), option("format", "adjlist")));
}

}  // namespace windrow
