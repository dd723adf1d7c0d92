#include <arrow/ipc/writer.h>
#include <parquet/arrow/writer.h>

#include "adapters.h"

namespace windrow::plugin {
namespace {

class Writer final : public ArrowWriter {
 public:
  Writer(Host& host, ColumnarFormat format, ArrowOwned<ArrowSchema> schema,
         ArrowDestination destination)
      : host_(host), output_(std::make_shared<Output>(host, std::move(destination))) {
    host.attempt([&] {
      ARROW_ASSIGN_OR_RAISE(schema_, arrow::ImportSchema(schema.get()));
      return format == ColumnarFormat::kParquet ? open_parquet() : open_ipc();
    });
  }
  // The library would end an abandoned file as if it were whole.
  ~Writer() override { output_->detach(); }

  void write(ArrowOwned<ArrowArray> array) override {
    host_.attempt([&] {
      ARROW_ASSIGN_OR_RAISE(const auto batch, arrow::ImportRecordBatch(array.get(), schema_));
      if (ipc_) return ipc_->WriteRecordBatch(*batch);
      ARROW_RETURN_NOT_OK(parquet_->NewRowGroup());
      for (const auto& column : batch->columns())
        ARROW_RETURN_NOT_OK(parquet_->WriteColumnChunk(*column));
      return arrow::Status::OK();
    });
  }

  void finish() override {
    host_.attempt([&] { return ipc_ ? ipc_->Close() : parquet_->Close(); });
  }

 private:
  arrow::Status open_parquet() {
    constexpr int64_t kPageSize = 128 << 10;
    parquet::WriterProperties::Builder properties;
    properties.memory_pool(&host_)->data_pagesize(kPageSize)->disable_dictionary();
    properties.disable_write_page_index()->enable_page_checksum();
    if (arrow::util::Codec::IsAvailable(arrow::Compression::SNAPPY))
      properties.compression(arrow::Compression::SNAPPY);
    return parquet::arrow::FileWriter::Open(*schema_, &host_, output_, properties.build())
        .Value(&parquet_);
  }

  arrow::Status open_ipc() {
    arrow::ipc::IpcWriteOptions options;
    options.memory_pool = &host_;
    options.use_threads = false;
    return arrow::ipc::MakeFileWriter(output_, schema_, options).Value(&ipc_);
  }

  Host& host_;
  std::shared_ptr<Output> output_;
  std::shared_ptr<arrow::Schema> schema_;
  std::unique_ptr<parquet::arrow::FileWriter> parquet_;
  std::shared_ptr<arrow::ipc::RecordBatchWriter> ipc_;
};

}  // namespace

std::unique_ptr<ArrowWriter> create_writer(Host& host, ColumnarFormat format,
                                           ArrowOwned<ArrowSchema> schema,
                                           ArrowDestination destination) {
  return std::make_unique<Writer>(host, format, std::move(schema), std::move(destination));
}

}  // namespace windrow::plugin
