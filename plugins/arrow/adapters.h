// Windrow's memory and files, as the library wants them.
#pragma once

#include <arrow/buffer.h>
#include <arrow/c/bridge.h>
#include <arrow/io/interfaces.h>
#include <arrow/memory_pool.h>
#include <arrow/record_batch.h>
#include <arrow/util/byte_size.h>
#include <arrow/util/future.h>

#include <cstring>
#include <mutex>

#include "windrow/storage/arrow/plugin.h"

namespace windrow::plugin {

/// The library's memory pool. It also carries the exceptions of Windrow's callbacks past the
/// library, which knows only statuses.
class Host final : public arrow::MemoryPool {
 public:
  explicit Host(ArrowAllocator& allocator) : allocator_(allocator) {}

  template <class Callback>
  arrow::Status call(const Callback& callback) {
    try {
      callback();
      return arrow::Status::OK();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      return arrow::Status::Cancelled("a callback failed");
    }
  }

  /// Runs `body`, which returns a status. Throws what a callback has thrown, or `ArrowFault`.
  template <class Body>
  void attempt(const Body& body) {
    arrow::Status status;
    try {
      status = body();
    } catch (const std::exception& error) {
      status = arrow::Status::Invalid(error.what());
    }
    if (status.ok()) return;
    const std::lock_guard lock(mutex_);
    if (failure_) std::rethrow_exception(failure_);
    throw ArrowFault(status.message().substr(0, status.message().find('\n')));
  }

  arrow::Status Allocate(int64_t size, int64_t alignment, uint8_t** out) override {
    if (size < 0 || alignment > int64_t{ArrowAllocator::kAlignment})
      return arrow::Status::Invalid("a buffer has an impossible size");
    return call([&] { *out = static_cast<uint8_t*>(allocator_.allocate(size)); });
  }
  arrow::Status Reallocate(int64_t old_size, int64_t new_size, int64_t alignment,
                           uint8_t** memory) override {
    uint8_t* moved = nullptr;
    ARROW_RETURN_NOT_OK(Allocate(new_size, alignment, &moved));
    std::memcpy(moved, *memory, std::min(old_size, new_size));
    Free(std::exchange(*memory, moved), old_size, alignment);
    return arrow::Status::OK();
  }
  void Free(uint8_t* memory, int64_t size, int64_t /*alignment*/) override {
    allocator_.free(memory, size);
  }
  // The allocator keeps the count.
  [[nodiscard]] int64_t bytes_allocated() const override { return -1; }
  [[nodiscard]] int64_t total_bytes_allocated() const override { return -1; }
  [[nodiscard]] int64_t num_allocations() const override { return -1; }
  [[nodiscard]] std::string backend_name() const override { return "windrow"; }

 private:
  ArrowAllocator& allocator_;
  std::mutex mutex_;
  std::exception_ptr failure_;
};

/// What an input and an output share. Windrow opens and closes the file.
template <class Interface>
class Positioned : public Interface {
 public:
  arrow::Status Close() override { return arrow::Status::OK(); }
  [[nodiscard]] bool closed() const override { return false; }
  [[nodiscard]] arrow::Result<int64_t> Tell() const override { return position_; }

 protected:
  int64_t position_ = 0;
};

class Input final : public Positioned<arrow::io::RandomAccessFile> {
 public:
  using Bytes = std::shared_ptr<arrow::Buffer>;

  Input(Host& host, ArrowSource source) : host_(host), source_(std::move(source)) {}

  arrow::Result<int64_t> GetSize() override { return static_cast<int64_t>(source_.size); }
  arrow::Status Seek(int64_t position) override {
    position_ = position;
    return arrow::Status::OK();
  }
  arrow::Result<int64_t> Read(int64_t size, void* out) override {
    return ReadAt(std::exchange(position_, position_ + available(position_, size)), size, out);
  }
  arrow::Result<Bytes> Read(int64_t size) override {
    return ReadAt(std::exchange(position_, position_ + available(position_, size)), size);
  }
  arrow::Result<int64_t> ReadAt(int64_t position, int64_t size, void* out) override {
    return ReadAt(position, size, true, out);
  }
  arrow::Result<Bytes> ReadAt(int64_t position, int64_t size) override {
    return ReadAt(position, size, true);
  }
  /// At once. A thread of the library's own could hold buffers after their allocator is gone.
  arrow::Future<Bytes> ReadAsync(const arrow::io::IOContext& context, int64_t position,
                                 int64_t size) override {
    return ReadAsync(context, position, size, true);
  }

  // These are virtual only in newer versions of the library.
  // NOLINTBEGIN(modernize-use-override,clang-diagnostic-inconsistent-missing-override)
  arrow::Result<int64_t> ReadAt(int64_t position, int64_t size, bool may_be_short, void* out) {
    const int64_t count = available(position, size);
    if (count != size && !may_be_short) return arrow::Status::IOError("the file ends early");
    ARROW_RETURN_NOT_OK(host_.call([&] {
      if (count > 0)
        source_.read(position, {static_cast<std::byte*>(out), static_cast<size_t>(count)});
    }));
    return count;
  }
  arrow::Result<Bytes> ReadAt(int64_t position, int64_t size, bool may_be_short) {
    ARROW_ASSIGN_OR_RAISE(Bytes bytes, arrow::AllocateBuffer(available(position, size), &host_));
    ARROW_RETURN_NOT_OK(ReadAt(position, size, may_be_short, bytes->mutable_data()));
    return bytes;
  }
  arrow::Future<Bytes> ReadAsync(const arrow::io::IOContext& /*context*/, int64_t position,
                                 int64_t size, bool may_be_short) {
    return ReadAt(position, size, may_be_short);
  }
  // NOLINTEND(modernize-use-override,clang-diagnostic-inconsistent-missing-override)

 private:
  [[nodiscard]] int64_t available(int64_t position, int64_t size) const {
    if (position < 0) return 0;
    return std::max<int64_t>(std::min(size, static_cast<int64_t>(source_.size) - position), 0);
  }

  Host& host_;
  ArrowSource source_;
};

class Output final : public Positioned<arrow::io::OutputStream> {
 public:
  Output(Host& host, ArrowDestination destination)
      : host_(host), destination_(std::move(destination)) {}

  using Writable::Write;
  arrow::Status Write(const void* data, int64_t size) override {
    position_ += size;
    return host_.call([&] {
      if (destination_)
        destination_({static_cast<const std::byte*>(data), static_cast<size_t>(size)});
    });
  }

  /// Drops all that is written from now on.
  void detach() { destination_ = nullptr; }

 private:
  Host& host_;
  ArrowDestination destination_;
};

/// A null `batch` leaves `out` empty.
inline arrow::Status export_batch(const std::shared_ptr<arrow::RecordBatch>& batch,
                                  ArrowBatch& out) {
  if (!batch) return arrow::Status::OK();
  ARROW_RETURN_NOT_OK(batch->ValidateFull());
  out.bytes = arrow::util::TotalBufferSize(*batch);
  return arrow::ExportRecordBatch(*batch, out.array.get());
}

inline ArrowOwned<ArrowSchema> export_schema(Host& host, const arrow::Schema& schema) {
  ArrowOwned<ArrowSchema> out;
  host.attempt([&] { return arrow::ExportSchema(schema, out.get()); });
  return out;
}

std::unique_ptr<ArrowFile> open_parquet(Host& host, ArrowSource source);
std::unique_ptr<ArrowFile> open_ipc_file(Host& host, ArrowSource source);
std::unique_ptr<ArrowFile> open_ipc_stream(Host& host, ArrowSource source);
std::unique_ptr<ArrowFileWriter> create_ipc_file(Host& host, ArrowOwned<ArrowSchema> schema,
                                                 ArrowDestination destination);
std::unique_ptr<ParquetWriter> create_parquet_file(Host& host, ArrowOwned<ArrowSchema> schema,
                                                   ArrowDestination destination);

}  // namespace windrow::plugin
