#include "windrow/python/binding/batches.h"

#include "windrow/base/error.h"
#include "windrow/base/finally.h"
#include "windrow/python/binding/arrow_in.h"
#include "windrow/storage/spelling.h"

namespace windrow::python {
namespace {

/// A batch from Python, copied so that it can be used without the GIL: sources, targets, weights
/// and types. Any but the first may be None. Ids are arrays of int64 or uint64, or lists of str.
class PythonBatch {
 public:
  explicit PythonBatch(const nb::tuple& columns) : width_(columns[1].is_none() ? 1 : 2) {
    const size_t count = nb::len(nb::handle(columns[0]));
    ids_.resize(width_ * count);
    for (size_t end = 0; end < width_; ++end) read_ids(columns[end], end);
    if (!columns[2].is_none()) {
      const auto weights = nb::cast<Given<double>>(columns[2]);
      weights_.assign(weights.data(), weights.data() + weights.size());
    }
    if (!columns[3].is_none()) {
      for (const nb::handle type : columns[3]) types_.push_back(keep_text(type));
    }
  }

  void pass_to(RecordSink& sink) const {
    const RecordBatch batch{.ids = ids_,
                            .weights = weights_,
                            .types = types_,
                            .id_type = id_type_,
                            .text = text_.data()};
    if (width_ == 1) return sink.add_vertices(batch);
    sink.preview_edges(batch);
    sink.add_edges(batch);
  }

 private:
  void read_ids(nb::handle column, size_t end) {
    const auto copy = [&](const auto& values) {
      for (size_t i = 0; i < values.size(); ++i)
        ids_.at(i * width_ + end) = static_cast<Id>(values.data()[i]);
    };
    if (nb::isinstance<nb::list>(column)) {
      id_type_ = IdType::kText;
      size_t i = 0;
      for (const nb::handle id : column) ids_.at(i++ * width_ + end) = keep_text(id);
    } else if (Given<uint64_t> values; nb::try_cast(column, values, false)) {
      id_type_ = IdType::kUnsigned;
      copy(values);
    } else {
      copy(nb::cast<Given<int64_t>>(column));
    }
  }

  uint64_t keep_text(nb::handle object) {
    Py_ssize_t size = 0;
    const char* bytes = PyUnicode_AsUTF8AndSize(object.ptr(), &size);
    if (bytes == nullptr) throw nb::python_error();
    const std::string_view text(bytes, static_cast<size_t>(size));
    if (const auto fault = text_id_fault(text))
      throw InputError(fault->cause + "; remove or rename it");
    text_ += text;
    return RecordBatch::reference(text_.size() - text.size(), text.size());
  }

  size_t width_;
  IdType id_type_ = IdType::kSigned;
  std::vector<Id> ids_;
  std::vector<double> weights_;
  std::vector<uint64_t> types_;
  std::string text_;
};

}  // namespace

void read_batches(Workspace& workspace, nb::handle iterator, const ReadOptions& options,
                  RecordSink& sink) {
  std::optional<ArrowRecords> records;
  nb::object next;
  const Finally drop{[&] {
    const nb::gil_scoped_acquire held;
    next.reset();
  }};
  while (true) {
    std::optional<PythonBatch> batch;
    ArrowInput* table = nullptr;
    {
      const nb::gil_scoped_acquire held;
      next = nb::steal(PyIter_Next(iterator.ptr()));
      if (PyErr_Occurred() != nullptr) throw nb::python_error();
      if (!next) break;
      if (!nb::try_cast(next, table)) batch.emplace(nb::cast<nb::tuple>(next));
    }
    if (batch) {
      batch->pass_to(sink);
      continue;
    }
    if (!records)
      records.emplace(workspace, workspace.memory.grant({Priority::kMajor}), options, sink);
    table->read(*records);
  }
  if (records && records->skipped_rows() > 0)
    workspace.progress->note("skipped " + counted(records->skipped_rows(), "bad row", "bad rows"));
}

}  // namespace windrow::python
