// Arrow's own two formats. A piece of a file is a record batch, and a stream is one piece.
#include <arrow/ipc/reader.h>

#include "adapters.h"

namespace windrow::plugin {
namespace {

/// Either format. A reader is told its columns when it is opened, so the file is opened twice.
template <class Reader>
class IpcFile final : public ArrowFile {
 public:
  IpcFile(Host& host, ArrowSource source)
      : host_(host), input_(std::make_shared<Input>(host, std::move(source))) {
    open({});
    schema_ = reader_->schema();
  }

  [[nodiscard]] ArrowOwned<ArrowSchema> schema() const override {
    return export_schema(host_, *schema_);
  }
  [[nodiscard]] size_t pieces() const override {
    if constexpr (kIsStream) {
      return 1;
    } else {
      return reader_->num_record_batches();
    }
  }

  ArrowBatches read(size_t piece, std::span<const int> columns, int64_t /*batch_rows*/) override {
    if (piece == 0) open(columns);
    return [this, piece, ended = false]() mutable {
      ArrowBatch batch;
      host_.attempt([&] {
        if (std::exchange(ended, !kIsStream)) return arrow::Status::OK();
        ARROW_ASSIGN_OR_RAISE(const auto next, next_batch(static_cast<int>(piece)));
        return export_batch(next, batch);
      });
      return batch;
    };
  }

 private:
  static constexpr bool kIsStream = std::is_same_v<Reader, arrow::ipc::RecordBatchStreamReader>;

  void open(std::span<const int> columns) {
    arrow::ipc::IpcReadOptions options;
    options.memory_pool = &host_;
    options.use_threads = false;
    options.included_fields.assign(columns.begin(), columns.end());
    host_.attempt([&] {
      ARROW_RETURN_NOT_OK(input_->Seek(0));
      return Reader::Open(input_, options).Value(&reader_);
    });
  }

  arrow::Result<std::shared_ptr<arrow::RecordBatch>> next_batch([[maybe_unused]] int piece) {
    if constexpr (kIsStream) {
      return reader_->Next();
    } else {
      // The first read also loads the dictionaries.
      std::unique_lock lock(mutex_);
      if (std::exchange(has_read_, true)) lock.unlock();
      return reader_->ReadRecordBatch(piece);
    }
  }

  Host& host_;
  std::shared_ptr<Input> input_;
  std::shared_ptr<Reader> reader_;
  std::shared_ptr<arrow::Schema> schema_;
  std::mutex mutex_;
  bool has_read_ = false;
};

}  // namespace

std::unique_ptr<ArrowFile> open_ipc_file(Host& host, ArrowSource source) {
  return std::make_unique<IpcFile<arrow::ipc::RecordBatchFileReader>>(host, std::move(source));
}

std::unique_ptr<ArrowFile> open_ipc_stream(Host& host, ArrowSource source) {
  return std::make_unique<IpcFile<arrow::ipc::RecordBatchStreamReader>>(host, std::move(source));
}

}  // namespace windrow::plugin
