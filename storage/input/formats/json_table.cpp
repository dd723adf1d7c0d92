// JSON Lines, or an array of objects or ids, as tab-separated text. It lets a result that was
// written as JSON serve wherever a table of ids does.
#include <nlohmann/json.hpp>

#include "windrow/base/sizes.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/input/formats/format.h"

namespace windrow {
namespace {

class JsonRows final : public ByteSource {
 public:
  explicit JsonRows(InputStream& input) : input_(input) {}

  size_t read(MutableBytes into) override {
    while (text_.size() < into.size()) {
      const std::string record = take_record();
      if (record.empty()) break;
      append_row(record);
    }
    const size_t size = text_.copy(reinterpret_cast<char*>(into.data()), into.size());
    text_.erase(0, size);
    return size;
  }

 private:
  using Record = nlohmann::ordered_json;

  /// The text of the next value that is no outermost array; empty after the last.
  std::string take_record() {
    constexpr size_t kDeepest = 32;
    std::string record;
    size_t depth = 0;
    bool quoted = false;
    bool escaped = false;
    for (; !input_.ahead().empty(); input_.skip(1)) {
      const char c = input_.held()[0];
      if (!quoted && depth == 0 &&
          std::string_view(" \t\r\n,[]").find(c) != std::string_view::npos) {
        if (!record.empty()) break;
        if (c == '[' || c == ']') enter_or_leave(c == '[');
      } else {
        record += c;
        if (!quoted) depth += size_t{c == '{' || c == '['} - size_t{c == '}' || c == ']'};
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        if (record.size() > kMiB || depth > kDeepest) refuse();
      }
      input_.lines += c == '\n' ? 1 : 0;
    }
    if (record.empty() && in_array_)
      input_.refuse("the JSON ends early; check that the file is whole");
    return record;
  }

  void enter_or_leave(bool enters) {
    if (std::exchange(in_array_, enters) == enters) refuse();
  }

  void append_row(const std::string& text) {
    Record record = Record::parse(text, nullptr, false);
    if (record.is_discarded()) refuse();
    if (!record.is_object()) record = Record::object({{"vertex", record}});
    if (names_.empty()) {
      for (const auto& member : record.items()) names_.push_back(member.key());
      if (names_.empty()) refuse();
      append_cells([](const std::string& name) { return name; });
    }
    append_cells([&](const std::string& name) {
      const auto value = record.find(name);
      if (value == record.end() || value->is_structured()) refuse();
      return value->is_string() ? value->get<std::string>() : value->is_null() ? "" : value->dump();
    });
  }

  template <class Cell>
  void append_cells(const Cell& cell_named) {
    for (const std::string& name : names_) {
      append_tsv_cell(text_, cell_named(name), &name == names_.data());
      text_ += '\t';
    }
    text_.back() = '\n';
  }

  [[noreturn]] void refuse() const {
    input_.refuse_line(
        "a list of ids in JSON holds ids, or flat objects with the same members; write one such "
        "record on each line");
  }

  InputStream& input_;
  bool in_array_ = false;
  std::vector<std::string> names_;
  std::string text_;
};

}  // namespace

Understood read_json_table(Reading& reading, InputStream& input, size_t ids) {
  const bool is_array = input.peek().starts_with('[');
  InputStream table(reading.workspace.memory, input.name(), input.window(),
                    std::make_unique<JsonRows>(input));
  // The header is no line of JSON Lines.
  table.lines = input.lines - (is_array ? 0 : 1);
  Reading own{reading.workspace, reading.tables, reading.options, reading.sink};
  own.options.delimiter = '\t';
  own.options.header = true;
  own.options.quotes = Quoting::kDouble;
  own.options.escapes = Escaping::kBackslash;
  Understood understood = read_delimited(own, table, ids);
  understood.format = "JSON";
  return understood;
}

}  // namespace windrow
