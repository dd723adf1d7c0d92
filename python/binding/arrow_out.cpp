#include "windrow/python/binding/arrow_out.h"

#include <cerrno>

#include "windrow/storage/output/packed_rows.h"

namespace windrow::python {
namespace {

std::vector<ArrowField> from_python(const PythonFields& given) {
  std::vector<ArrowField> fields;
  for (const auto& [name, type, list_size] : given)
    fields.push_back({name, static_cast<ArrowField::Type>(type.at(0)), list_size});
  return fields;
}

/// Takes the pieces of a table from Python. A piece is some bytes of packed rows; or a list with
/// each column as the bytes of its numbers, or as a list of strings, integers and Nones.
class PieceReader {
 public:
  explicit PieceReader(const PythonFields& fields) : table(from_python(fields)) {}

  void add(nb::handle piece) {
    if (nb::isinstance<nb::bytes>(piece)) {
      std::string_view rest = unread_.append(view_of(piece));
      unpack_rows(rest, table);
      unread_.erase(0, unread_.size() - rest.size());
      return;
    }
    for (size_t column = 0; column < table.fields().size(); ++column) {
      const nb::object values = piece[column];
      const ArrowField::Type type = table.fields()[column].type;
      if (!nb::isinstance<nb::bytes>(values)) {
        for (const nb::handle value : values) add_value(column, value);
      } else {
        const std::string_view bytes = view_of(values);
        table.add_numbers(
            column, bytes,
            bytes.size() / (type == ArrowField::Type::kFloat ? sizeof(float) : sizeof(double)));
      }
    }
  }

  ArrowTableBuilder table;

 private:
  void add_value(size_t column, nb::handle value) {
    if (value.is_none()) return table.add_null(column);
    if (table.fields()[column].type == ArrowField::Type::kText)
      return table.add_text(column, nb::cast<std::string>(nb::str(value)));
    const uint64_t bits = PyLong_AsUnsignedLongLongMask(value.ptr());
    table.add_numbers(column, {reinterpret_cast<const char*>(&bits), sizeof(bits)}, 1);
  }

  /// Valid while the object lives.
  static std::string_view view_of(nb::handle object) {
    const auto bytes = nb::cast<nb::bytes>(object);
    return {bytes.c_str(), bytes.size()};
  }

  std::string unread_;
};

/// What a stream points to. Its consumer may call it on any thread, with or without the GIL.
struct Producer {
  static Producer& of(ArrowArrayStream* stream) {
    return *static_cast<Producer*>(stream->private_data);
  }

  static int get_schema(ArrowArrayStream* stream, ArrowSchema* out) noexcept {
    return of(stream).attempt([&] { schema_of(of(stream).reader.table.fields()).move_to(out); });
  }

  static int get_next(ArrowArrayStream* stream, ArrowArray* out) noexcept {
    Producer& self = of(stream);
    const nb::gil_scoped_acquire held;
    return self.attempt([&] {
      *out = {};
      while (self.reader.table.rows() == 0) {
        const nb::object piece = nb::steal(PyIter_Next(self.pieces.ptr()));
        if (PyErr_Occurred() != nullptr) throw nb::python_error();
        if (!piece) return;
        self.reader.add(piece);
      }
      self.reader.table.take().move_to(out);
    });
  }

  static void release(ArrowArrayStream* stream) noexcept {
    if (nb::is_alive()) {
      const nb::gil_scoped_acquire held;
      delete &of(stream);
    }
    stream->release = nullptr;
  }

  template <class Step>
  int attempt(const Step& step) noexcept {
    try {
      step();
      return 0;
    } catch (const std::exception& failure) {
      error = failure.what();
      return EIO;
    }
  }

  PieceReader reader;
  nb::object pieces;
  std::string error = {};
};

nb::capsule make_stream(const PythonFields& fields, const nb::object& pieces) {
  auto producer = std::make_unique<Producer>(Producer{PieceReader(fields), pieces});
  const auto last_error = [](ArrowArrayStream* stream) {
    return Producer::of(stream).error.c_str();
  };
  auto* stream = new ArrowArrayStream{Producer::get_schema, Producer::get_next, last_error,
                                      Producer::release, producer.release()};
  return {stream, "arrow_array_stream", [](void* held) noexcept {
            const std::unique_ptr<ArrowArrayStream> unused(static_cast<ArrowArrayStream*>(held));
            if (unused->release != nullptr) unused->release(unused.get());
          }};
}

/// A column is a list of strings, or a bytearray of numbers.
nb::list unpack_columns(const PythonFields& fields, const nb::object& pieces) {
  PieceReader reader(fields);
  for (const nb::handle piece : pieces) reader.add(piece);
  nb::list columns;
  for (size_t i = 0; i < fields.size(); ++i) {
    const ArrowTableBuilder::Column& column = reader.table.columns()[i];
    if (reader.table.fields()[i].type != ArrowField::Type::kText) {
      columns.append(nb::bytearray(column.values.data(), column.values.size()));
      continue;
    }
    nb::list texts;
    for (size_t row = 0; row < column.size; ++row)
      texts.append(nb::str(&column.values[column.offsets[row]],
                           column.offsets[row + 1] - column.offsets[row]));
    columns.append(texts);
  }
  return columns;
}

}  // namespace

PythonFields to_python(const std::vector<ArrowField>& fields) {
  PythonFields given;
  for (const ArrowField& field : fields)
    given.emplace_back(field.name, std::string(1, static_cast<char>(field.type)), field.list_size);
  return given;
}

void bind_arrow_out(nb::module_& module) {
  module.def("arrow_stream", make_stream);
  module.def("unpack_columns", unpack_columns);
}

}  // namespace windrow::python
