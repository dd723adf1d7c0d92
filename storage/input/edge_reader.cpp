#include "windrow/storage/input/edge_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/input_stream.h"
#include "windrow/storage/input/line_chunker.h"
#include "windrow/storage/input/other_formats.h"

namespace windrow {
namespace {

/// Small enough that a chunk and its ids stay in the processor's cache.
constexpr uint64_t kChunkSize = 256 * kKiB;

/// Text, ids and weights, for each byte of text: an edge takes at least four.
constexpr uint64_t kChunkExpansion = 1 + 4 + 2;

}  // namespace

struct EdgeReader::TextPosition {
  const std::string& name;
  uint64_t lines = 0;
  size_t columns = 0;

  [[nodiscard]] std::string place(uint64_t line) const {
    return fmt::format("{}:{}", name, lines + line + 1);
  }
};

EdgeReader::EdgeReader(Workspace& workspace, uint64_t memory)
    : workspace_(workspace),
      window_memory_(memory / 3 * 2),
      chunk_size_(std::clamp<uint64_t>(round_down(memory / 3 / kChunkExpansion, kPageSize),
                                       kPageSize, kChunkSize)),
      chunks_(workspace.workers_for(memory / 3, chunk_size_ * kChunkExpansion)) {
  for (Chunk& chunk : chunks_) {
    chunk.text = Buffer<char>(workspace.memory, chunk_size_ + 1 + kParserPadding);
    chunk.ids = Buffer<Id>(workspace.memory, chunk_size_ / 2 + 2);
    chunk.weights = Buffer<double>(workspace.memory, chunk_size_ / 4 + 1);
  }
}

void EdgeReader::read_edges(const std::string& path, InputFormat format, bool weighted,
                            const RecordSink& sink) {
  if (format != InputFormat::kText) {
    if (weighted) throw UsageError("binary pairs have no weights; leave out --weighted");
    return format == InputFormat::kBinary32 ? read_binary<uint32_t>(path, sink)
                                            : read_binary<uint64_t>(path, sink);
  }
  const size_t columns = read_text(path, {2, weighted}, sink);
  if (!weighted && columns > 2 && !std::exchange(noted_extra_columns_, true)) {
    workspace_.progress->note("the third column is ignored; pass --weighted if it holds weights");
  }
}

void EdgeReader::read_vertices(const std::string& path, const RecordSink& sink) {
  read_text(path, {1, false}, sink);
}

size_t EdgeReader::read_text(const std::string& path, LineShape shape, const RecordSink& sink) {
  InputStream input(workspace_, path, window_memory_);
  LineChunker chunker(workspace_.memory, input, chunk_size_);
  TextPosition position{input.name()};
  bool at_start = true;
  const Pipeline pipeline{
      [&](size_t worker) {
        Chunk& chunk = chunks_[worker];
        chunk.size = chunker.next(chunk.text.span());
        if (std::exchange(at_start, false)) {
          refuse_other_formats(input.name(), {chunk.text.data(), chunk.size});
        }
        return chunk.size > 0;
      },
      [&](size_t worker) {
        Chunk& chunk = chunks_[worker];
        const std::string_view text(chunk.text.data(), chunk.size);
        chunk.parsed = {};
        if (LineChunker::is_overlong(text)) {
          chunk.parsed.bad_line = {
              0, fmt::format("the line is longer than {}; check that this is an edge list",
                             format_size(chunk_size_))};
          return;
        }
        chunk.parsed = parse_lines(text, shape, chunk.ids.data(), chunk.weights.data());
        const size_t records = chunk.parsed.records;
        chunk.batch = {chunk.ids.first(records * shape.ids),
                       chunk.weights.first(shape.weighted ? records : 0)};
        sink.observe(chunk.batch);
      },
      [&](size_t worker) {
        check_lines(chunks_[worker].parsed, position);
        if (sink.append) sink.append(chunks_[worker].batch);
      }};
  pipeline.run(chunks_.size());
  return position.columns;
}

void EdgeReader::check_lines(const ParsedLines& parsed, TextPosition& position) {
  if (position.columns == 0) position.columns = parsed.columns;
  if (parsed.columns != 0 && parsed.columns != position.columns) {
    throw InputError(position.place(parsed.first_record_line) + ": " +
                     ragged_line_cause(parsed.columns, position.columns));
  }
  if (parsed.bad_line) {
    throw InputError(position.place(parsed.bad_line->line) + ": " + parsed.bad_line->cause);
  }
  if (parsed.first_negative_id_line && negative_id_place_.empty()) {
    negative_id_place_ = position.place(*parsed.first_negative_id_line);
  }
  if (parsed.first_unsigned_id_line && unsigned_id_place_.empty()) {
    unsigned_id_place_ = position.place(*parsed.first_unsigned_id_line);
  }
  check_id_type();
  position.lines += parsed.lines;
}

void EdgeReader::check_id_type() const {
  if (negative_id_place_.empty() || unsigned_id_place_.empty()) return;
  throw InputError(fmt::format(
      "{}: an id of 2^63 or more cannot share a graph with the negative id at {}; write all ids as "
      "signed or all as unsigned integers",
      unsigned_id_place_, negative_id_place_));
}

template <class Integer>
void EdgeReader::read_binary(const std::string& path, const RecordSink& sink) {
  // Any first bytes are a valid pair, so here only the name can say that a file is compressed.
  InputStream input(workspace_, path, window_memory_,
                    path.ends_with(".gz") || path.ends_with(".zst"));
  uint64_t total = 0;
  const Pipeline pipeline{
      [&](size_t worker) {
        Chunk& chunk = chunks_[worker];
        chunk.size = input.read(std::as_writable_bytes(chunk.text.first(chunk_size_)));
        if (total == 0) refuse_text_as_binary(input.name(), {chunk.text.data(), chunk.size});
        total += chunk.size;
        if (total % (2 * sizeof(Integer)) != 0) {
          throw InputError(fmt::format(
              "{}: its {} bytes are not a whole number of {}-byte pairs; check --format, and that "
              "the file is complete",
              input.name(), total, 2 * sizeof(Integer)));
        }
        return chunk.size > 0;
      },
      [&](size_t worker) {
        Chunk& chunk = chunks_[worker];
        const std::span<Id> ids = chunk.ids.first(chunk.size / sizeof(Integer));
        Id bits = 0;
        for (size_t i = 0; i < ids.size(); ++i) {
          bits |= ids[i] = load<Integer>(chunk.text.data() + i * sizeof(Integer));
        }
        chunk.parsed.first_unsigned_id_line = bits > INT64_MAX ? std::optional(0) : std::nullopt;
        chunk.batch = {ids, {}};
        sink.observe(chunk.batch);
      },
      [&](size_t worker) {
        if (chunks_[worker].parsed.first_unsigned_id_line) unsigned_id_place_ = input.name();
        check_id_type();
        if (sink.append) sink.append(chunks_[worker].batch);
      }};
  pipeline.run(chunks_.size());
}

}  // namespace windrow
