// A piece of a Parquet file is a row group. It is read a page at a time, however large it is.
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/schema.h>

#include "adapters.h"

namespace windrow::plugin {
namespace {

class ParquetFile final : public ArrowFile {
 public:
  ParquetFile(Host& host, ArrowSource source) : host_(host) {
    host.attempt([&] { return open(std::make_shared<Input>(host, std::move(source))); });
  }

  [[nodiscard]] ArrowOwned<ArrowSchema> schema() const override {
    return export_schema(host_, *schema_);
  }
  [[nodiscard]] size_t pieces() const override { return reader_->num_row_groups(); }

  ArrowBatches read(size_t piece, std::span<const int> columns, int64_t batch_rows) override {
    std::vector<int> leaves;
    for (const int column : columns) {
      const parquet::arrow::SchemaField* field = &reader_->manifest().schema_fields[column];
      while (field->children.size() == 1) field = field->children.data();  // A list has one.
      leaves.push_back(field->column_index);
    }
    if (reader_->properties().batch_size() != batch_rows) reader_->set_batch_size(batch_rows);
    const int group = static_cast<int>(piece);
    int64_t left = reader_->parquet_reader()->metadata()->RowGroup(group)->num_rows();
    // Opening reads the first page, so it waits for the thread that wants the first batch.
    return [this, group, leaves, left,
            batches = std::shared_ptr<arrow::RecordBatchReader>()]() mutable {
      ArrowBatch batch;
      host_.attempt([&] {
        if (!batches) {
          ARROW_ASSIGN_OR_RAISE(batches, reader_->GetRecordBatchReader({group}, leaves));
        }
        ARROW_ASSIGN_OR_RAISE(const auto next, batches->Next());
        left -= next ? next->num_rows() : 0;
        if (!next && left != 0) return arrow::Status::Invalid("a column has too few rows");
        return export_batch(next, batch);
      });
      return batch;
    };
  }

 private:
  arrow::Status open(const std::shared_ptr<Input>& input) {
    constexpr int64_t kReadSize = 128 << 10;
    parquet::ReaderProperties of_file(&host_);
    of_file.enable_buffered_stream();
    of_file.set_buffer_size(kReadSize);
    of_file.set_page_checksum_verification(true);
    parquet::arrow::FileReaderBuilder builder;
    ARROW_RETURN_NOT_OK(builder.Open(input, of_file));

    // The writer's own schema would make a categorical column bring its dictionary in each batch.
    const auto notes = builder.raw_reader()->metadata()->key_value_metadata();
    if (notes && notes->Contains("ARROW:schema"))
      ARROW_RETURN_NOT_OK(const_cast<arrow::KeyValueMetadata&>(*notes).Delete("ARROW:schema"));

    parquet::ArrowReaderProperties of_batches(false);
    of_batches.set_pre_buffer(false);
    of_batches.set_arrow_extensions_enabled(true);
    ARROW_ASSIGN_OR_RAISE(reader_, builder.memory_pool(&host_)->properties(of_batches)->Build());
    return reader_->GetSchema(&schema_);
  }

  Host& host_;
  std::unique_ptr<parquet::arrow::FileReader> reader_;
  std::shared_ptr<arrow::Schema> schema_;
};

}  // namespace

std::unique_ptr<ArrowFile> open_parquet(Host& host, ArrowSource source) {
  return std::make_unique<ParquetFile>(host, std::move(source));
}

}  // namespace windrow::plugin
