// What Windrow asks of Apache Arrow's C++ library. plugins/arrow/ implements it in a shared library
// of its own, which is loaded when the first Parquet or Arrow file is met.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <stdexcept>

#include "windrow/storage/arrow/c_data.h"

namespace windrow {

enum class ColumnarFormat { kParquet, kArrowFile, kArrowStream };

/// The library's own complaint. What Windrow's callbacks throw passes through it unchanged.
class [[gnu::visibility("default")]] ArrowFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Gives the library its buffers. Thread-safe.
class ArrowAllocator {
 public:
  static constexpr size_t kAlignment = 64;

  virtual ~ArrowAllocator() = default;
  virtual void* allocate(size_t bytes) = 0;
  virtual void free(void* memory, size_t bytes) = 0;
};

/// The bytes of a file. `read` fills its span, on any thread.
struct ArrowSource {
  uint64_t size;
  std::function<void(uint64_t offset, std::span<std::byte>)> read;
};
using ArrowDestination = std::function<void(std::span<const std::byte>)>;

/// Some rows, as an array of structs with a child for each column.
struct ArrowBatch {
  ArrowOwned<ArrowArray> array;
  uint64_t bytes = 0;
};
/// Returns the next batch, or one with an empty array at the end.
using ArrowBatches = std::function<ArrowBatch()>;

/// A table in a file. Its rows come in pieces that can be read at the same time.
class ArrowFile {
 public:
  virtual ~ArrowFile() = default;

  [[nodiscard]] virtual ArrowOwned<ArrowSchema> schema() const = 0;
  [[nodiscard]] virtual size_t pieces() const = 0;

  /// `columns` ascend. For Parquet, a batch has `batch_rows` rows unless it is the last. For the
  /// other formats, `columns` must be the same in every call.
  virtual ArrowBatches read(size_t piece, std::span<const int> columns, int64_t batch_rows) = 0;
};

/// Without `finish`, a writer leaves a file that nothing takes for whole.
class ArrowFileWriter {
 public:
  virtual ~ArrowFileWriter() = default;

  virtual void write(ArrowOwned<ArrowArray> batch) = 0;
  virtual void finish() = 0;
};

/// A row group gets its columns one after another, each in any number of batches that have only
/// that column. So it need not fit in memory.
class ParquetWriter : public ArrowFileWriter {
 public:
  virtual void start_row_group() = 0;
  virtual void start_column() = 0;
};

/// Must outlive its files, writers and batches.
class ArrowLibrary {
 public:
  virtual ~ArrowLibrary() = default;

  virtual std::unique_ptr<ArrowFile> open(ColumnarFormat format, ArrowSource source) = 0;
  virtual std::unique_ptr<ArrowFileWriter> create_arrow(ArrowOwned<ArrowSchema> schema,
                                                        ArrowDestination destination) = 0;
  virtual std::unique_ptr<ParquetWriter> create_parquet(ArrowOwned<ArrowSchema> schema,
                                                        ArrowDestination destination) = 0;
};

}  // namespace windrow

/// The plugin's one symbol. The caller owns the result. Its name changes with this interface.
extern "C" [[gnu::visibility("default")]] windrow::ArrowLibrary* windrow_arrow_library_1(
    windrow::ArrowAllocator& allocator);
