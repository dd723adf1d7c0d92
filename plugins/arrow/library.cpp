#include "adapters.h"

namespace windrow::plugin {
namespace {

class Library final : public ArrowLibrary {
 public:
  explicit Library(ArrowAllocator& allocator) : host_(allocator) {}

  std::unique_ptr<ArrowFile> open(ColumnarFormat format, ArrowSource source) override {
    return (format == ColumnarFormat::kParquet     ? open_parquet
            : format == ColumnarFormat::kArrowFile ? open_ipc_file
                                                   : open_ipc_stream)(host_, std::move(source));
  }

  std::unique_ptr<ArrowFileWriter> create_arrow(ArrowOwned<ArrowSchema> schema,
                                                ArrowDestination destination) override {
    return create_ipc_file(host_, std::move(schema), std::move(destination));
  }
  std::unique_ptr<ParquetWriter> create_parquet(ArrowOwned<ArrowSchema> schema,
                                                ArrowDestination destination) override {
    return create_parquet_file(host_, std::move(schema), std::move(destination));
  }

 private:
  Host host_;
};

}  // namespace
}  // namespace windrow::plugin

windrow::ArrowLibrary* windrow_arrow_library_1(windrow::ArrowAllocator& allocator) {
  return new windrow::plugin::Library(allocator);
}
