#include <arrow/array.h>
#include <arrow/ipc/writer.h>
#include <parquet/arrow/schema.h>
#include <parquet/column_writer.h>
#include <parquet/file_writer.h>

#include "adapters.h"

namespace windrow::plugin {
namespace {

class IpcWriter final : public ArrowFileWriter {
 public:
  IpcWriter(Host& host, ArrowOwned<ArrowSchema> schema, ArrowDestination destination)
      : host_(host) {
    arrow::ipc::IpcWriteOptions options;
    options.memory_pool = &host_;
    options.use_threads = false;
    const auto output = std::make_shared<Output>(host, std::move(destination));
    host.attempt([&] {
      ARROW_ASSIGN_OR_RAISE(schema_, arrow::ImportSchema(schema.get()));
      return arrow::ipc::MakeFileWriter(output, schema_, options).Value(&file_);
    });
  }

  void write(ArrowOwned<ArrowArray> array) override {
    host_.attempt([&] {
      ARROW_ASSIGN_OR_RAISE(const auto batch, arrow::ImportRecordBatch(array.get(), schema_));
      return file_->WriteRecordBatch(*batch);
    });
  }
  void finish() override {
    host_.attempt([&] { return file_->Close(); });
  }

 private:
  Host& host_;
  std::shared_ptr<arrow::Schema> schema_;
  std::shared_ptr<arrow::ipc::RecordBatchWriter> file_;
};

class ParquetFileWriter final : public ParquetWriter {
 public:
  ParquetFileWriter(Host& host, ArrowOwned<ArrowSchema> schema, ArrowDestination destination)
      : host_(host),
        output_(std::make_shared<Output>(host, std::move(destination))),
        context_(&host, of_arrow_.get()) {
    host.attempt([&] {
      ARROW_ASSIGN_OR_RAISE(schema_, arrow::ImportSchema(schema.get()));
      return open();
    });
  }
  // The library would end an abandoned file as if it were whole.
  ~ParquetFileWriter() override { output_->detach(); }

  void start_row_group() override {
    call([&] { group_ = file_->AppendRowGroup(); });
  }
  void start_column() override {
    call([&] { column_ = group_->NextColumn(); });
  }
  void write(ArrowOwned<ArrowArray> array) override {
    host_.attempt([&] {
      const auto schema = arrow::schema({schema_->field(group_->current_column())});
      ARROW_ASSIGN_OR_RAISE(const auto batch, arrow::ImportRecordBatch(array.get(), schema));
      const arrow::Array& values = *batch->column(0);
      std::vector<int16_t> is_valid(values.length(), 1);
      for (int64_t row = 0; values.null_count() > 0 && row < values.length(); ++row)
        is_valid[row] = values.IsValid(row) ? 1 : 0;
      return column_->WriteArrow(is_valid.data(), nullptr, values.length(), values, &context_,
                                 true);
    });
  }
  void finish() override {
    call([&] { file_->Close(); });
  }

 private:
  template <class Step>
  void call(const Step& step) {
    host_.attempt([&] { return step(), arrow::Status::OK(); });
  }

  arrow::Status open() {
    constexpr int64_t kPageSize = 128 << 10;
    parquet::WriterProperties::Builder builder;
    builder.memory_pool(&host_)->data_pagesize(kPageSize)->disable_dictionary();
    builder.disable_write_page_index()->enable_page_checksum();
    if (arrow::util::Codec::IsAvailable(arrow::Compression::SNAPPY))
      builder.compression(arrow::Compression::SNAPPY);
    const auto properties = builder.build();
    std::shared_ptr<parquet::SchemaDescriptor> columns;
    ARROW_RETURN_NOT_OK(parquet::arrow::ToParquetSchema(schema_.get(), *properties, &columns));
    file_ = parquet::ParquetFileWriter::Open(
        output_, std::static_pointer_cast<parquet::schema::GroupNode>(columns->schema_root()),
        properties);
    return arrow::Status::OK();
  }

  Host& host_;
  std::shared_ptr<Output> output_;
  std::shared_ptr<parquet::ArrowWriterProperties> of_arrow_ =
      parquet::default_arrow_writer_properties();
  parquet::ArrowWriteContext context_;
  std::shared_ptr<arrow::Schema> schema_;
  std::unique_ptr<parquet::ParquetFileWriter> file_;
  parquet::RowGroupWriter* group_ = nullptr;
  parquet::ColumnWriter* column_ = nullptr;
};

}  // namespace

std::unique_ptr<ArrowFileWriter> create_ipc_file(Host& host, ArrowOwned<ArrowSchema> schema,
                                                 ArrowDestination destination) {
  return std::make_unique<IpcWriter>(host, std::move(schema), std::move(destination));
}

std::unique_ptr<ParquetWriter> create_parquet_file(Host& host, ArrowOwned<ArrowSchema> schema,
                                                   ArrowDestination destination) {
  return std::make_unique<ParquetFileWriter>(host, std::move(schema), std::move(destination));
}

}  // namespace windrow::plugin
