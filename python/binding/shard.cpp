#include <nanobind/stl/tuple.h>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/python/binding/call.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/spelling.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow::python {
namespace {

struct NoteList final : Progress {
  void note(const std::string& text) override { notes.push_back(printable(text)); }
  std::vector<std::string> notes;
};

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

void read_batches(nb::handle iterator, RecordSink& sink) {
  while (true) {
    std::optional<PythonBatch> batch;
    {
      const nb::gil_scoped_acquire held;
      const nb::object next = nb::steal(PyIter_Next(iterator.ptr()));
      if (PyErr_Occurred() != nullptr) throw nb::python_error();
      if (!next) return;
      batch.emplace(nb::cast<nb::tuple>(next));
    }
    batch->pass_to(sink);
  }
}

/// `given` has the keywords of `windrow.shard`, with every one present.
ShardOptions shard_options(const nb::dict& given) {
  const auto take = [&]<class T>(const char* name, T& target) {
    if (!given[name].is_none() && !nb::try_cast(given[name], target))
      throw UsageError(std::string(name) + " has the wrong type or range");
  };
  const auto choose = [&]<class Enum>(const char* name, const std::string& choices, Enum& target) {
    std::string word = choices.substr(0, choices.find('|'));
    take(name, word);
    target = static_cast<Enum>(parse_choice(word, choices));
  };
  ShardOptions options;
  ReadOptions& reading = options.reading;
  take("inputs", options.inputs);
  take("undirected", options.undirected);
  take("declared_vertices", options.declared_vertices);
  take("vertex_file", options.vertex_file);
  take("force", options.replace);
  take("widest_interval", options.layout.widest_interval);
  choose("repeats", "last|sum|min|max|keep", options.repeats);
  choose("order", "auto|degree|input|metis", options.order);
  choose("compress", "none|zstd", options.zstd);
  choose("format", kFormatNames, reading.format);
  choose("ids", "auto|integer|text", reading.ids);
  choose("decimal", "auto|point|comma", reading.decimal);
  take("weighted", reading.weighted);
  take("columns", reading.columns);
  take("type_column", reading.type_column);
  take("header", reading.header);
  take("skip_lines", reading.skip_lines);
  take("comments", reading.comments);
  take("encoding", reading.encoding);
  take("skip_bad_lines", reading.skip_bad_lines);
  std::string delimiter;
  take("delimiter", delimiter);
  if (!delimiter.empty()) reading.delimiter = parse_delimiter(delimiter);
  if (!reading.encoding.empty()) check_encoding(reading.encoding);
  return options;
}

}  // namespace

void bind_shard(nb::module_& module) {
  module.def("shard",
             [](const std::string& path, const nb::dict& given, const Resources& resources) {
               ShardOptions options = shard_options(given);
               const nb::object batches = given["batches"];
               options.source = [&](RecordSink& sink) { read_batches(batches, sink); };
               NoteList told;
               const ShardReport report = run_released([&] {
                 Workspace workspace(resources.memory, resources.threads);
                 workspace.temp = resources.temp;
                 workspace.progress = &told;
                 return shard(workspace, options, path);
               });
               if (report.skipped_lines > 0)
                 told.note("skipped " + counted(report.skipped_lines, "bad line", "bad lines"));
               std::vector<std::string> formats;
               for (const std::string& format : report.formats)
                 formats.push_back(printable(format));
               return std::tuple(formats, told.notes);
             });

  module.def("find_columns", [](const std::vector<std::string>& names, bool weighted) {
    const std::vector<std::string_view> header(names.begin(), names.end());
    std::vector<size_t> ends = named_ends(header);
    if (ends.empty()) ends = vertex_columns(header);
    if (ends.size() != 2) ends = unexplained_columns(header);
    return std::tuple(ends, weight_column(header, weighted));
  });
}

}  // namespace windrow::python
