// JSON Lines, or an array of objects or ids, as tab-separated text. It lets a result that was
// written as JSON serve wherever a table of ids does.
#include <nlohmann/json.hpp>

#include <istream>

#include "windrow/storage/cell_text.h"
#include "windrow/storage/input/formats/format.h"
#include "windrow/storage/input/formats/json_bytes.h"

namespace windrow {
namespace {

class JsonRows final : public ByteSource, public nlohmann::json_sax<nlohmann::json> {
 public:
  explicit JsonRows(InputStream& input) : input_(input), bytes_(input), stream_(&bytes_) {}

  size_t read(MutableBytes into) override {
    while (text_.size() < into.size() && skip_to_record()) {
      cells_.assign(names_.size(), std::nullopt);
      key_ = "vertex";
      nlohmann::json::sax_parse(stream_, this, nlohmann::json::input_format_t::json, false);
      append_row();
    }
    const size_t size = text_.copy(reinterpret_cast<char*>(into.data()), into.size());
    text_.erase(0, size);
    return size;
  }

  bool null() override { return take(""); }
  bool boolean(bool value) override { return take(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return take_number(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return take_number(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override {
    return take_number(text);
  }
  bool string(std::string& text) override { return take(text); }
  bool binary(binary_t& /*bytes*/) override { return true; }
  bool key(std::string& name) override {
    key_ = name;
    return true;
  }
  bool start_object(size_t /*size*/) override { return ++depth_ <= kDeepest || refuse(); }
  bool start_array(size_t size) override { return start_object(size); }
  bool end_object() override { return depth_-- > 0; }
  bool end_array() override { return end_object(); }
  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    return refuse();
  }

 private:
  static constexpr size_t kDeepest = 32;

  /// Past commas and the brackets of an outermost array. False at the end.
  bool skip_to_record() {
    for (; bytes_.skip_space(); bytes_.sbumpc()) {
      bytes_.count_value();
      const int next = bytes_.sgetc();
      if (next != ',' && next != '[' && next != ']') return true;
      if (next != ',' && std::exchange(in_array_, next == '[') == (next == '[')) refuse();
    }
    if (in_array_) input_.refuse("the JSON ends early; check that the file is whole");
    return false;
  }

  bool take_number(const std::string& text) {
    // The parser has read the character after it.
    if (depth_ == 0) bytes_.sungetc();
    return take(text);
  }

  bool take(const std::string& text) {
    if (depth_ > 1) return true;  // Lists and objects within a record are no cells.
    const auto column = static_cast<size_t>(std::ranges::find(names_, key_) - names_.begin());
    if (column == names_.size() && !has_header_) {
      if (column == kMostColumns) refuse();
      names_.push_back(key_);
      cells_.emplace_back();
    }
    if (column < cells_.size()) cells_[column] = text;
    return true;
  }

  void append_row() {
    // A row of nulls would pass for a blank line.
    if (std::ranges::all_of(cells_, [](const auto& cell) { return cell == ""; })) refuse();
    if (!std::exchange(has_header_, true)) append_cells({names_.begin(), names_.end()});
    append_cells(cells_);
  }

  void append_cells(const std::vector<std::optional<std::string>>& cells) {
    for (const auto& cell : cells) {
      if (!cell) refuse();
      append_tsv_cell(text_, *cell, &cell == cells.data());
      text_ += '\t';
    }
    text_.back() = '\n';
  }

  [[noreturn]] bool refuse() {
    bytes_.catch_up();
    input_.refuse_line(
        "a list of ids in JSON holds ids, or flat objects with the same members; write one such "
        "record on each line");
  }

  InputStream& input_;
  JsonBytes bytes_;
  std::istream stream_;
  bool in_array_ = false;
  size_t depth_ = 0;
  bool has_header_ = false;
  std::string key_;
  std::vector<std::string> names_;
  std::vector<std::optional<std::string>> cells_;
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
