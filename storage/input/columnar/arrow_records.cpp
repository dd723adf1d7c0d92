#include "windrow/storage/input/columnar/arrow_records.h"

#include <fmt/core.h>

#include <bit>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

/// Large batches keep the threads in step, as the sink writes to disk only every megabyte.
constexpr uint64_t kMostRowsInBatch = 1 << 17;
constexpr uint64_t kFewestRowsInBatch = 1 << 12;
constexpr size_t kTextInBatch = 256 * kKiB;
/// Two ids, a weight, a type and a line, in vectors that may be half empty.
constexpr uint64_t kRowMemory = 2 * (4 * sizeof(uint64_t) + sizeof(uint32_t));

uint64_t converter_memory(uint64_t rows) { return rows * kRowMemory + 2 * kTextInBatch; }

std::string place_in(const ArrowTable& table, const std::string& place) {
  return table.name.empty() ? place : table.name + ": " + place;
}

}  // namespace

void ArrowTable::check() const {
  using enum ArrowType::Kind;
  for (size_t role = 0; role < columns.size(); ++role) {
    if (!columns[role]) continue;
    const ArrowType& type = columns[role]->type;
    const bool suits = type.is_number() || type.is_text() || type.kind == kNull ||
                       (type.kind == kBool && role >= kWeightRole) ||
                       (type.kind == kTime && role == kTypeRole);
    if (suits) continue;
    const char* held = type.kind == kBool   ? "booleans"
                       : type.kind == kTime ? "times"
                                            : "lists or other values";
    throw InputError(place_in(
        *this, fmt::format("the column {} holds {}, and not numbers or text; convert it, or choose "
                           "others with {}",
                           excerpt(columns[role]->name), held, option("columns"))));
  }
}

/// One worker's rows, and the records that it has made of them.
class ArrowRecords::Converter {
 public:
  Converter(const ReadOptions& options, size_t most_rows)
      : good_rows(most_rows), options_(&options), most_rows_(most_rows) {}

  void assign(const ArrowRows& all, size_t begin, size_t end) {
    rows = &all;
    next_ = begin;
    end_ = end;
  }
  [[nodiscard]] bool is_done() const { return next_ == end_; }
  [[nodiscard]] bool has_edges() const { return rows->cells[kTargetRole].has_value(); }

  /// Converts the rows, or as many as one batch has room for the texts of.
  void convert() {
    const size_t first = next_;
    const auto is_text = [&](Role role) {
      return rows->cells[role] && rows->cells[role]->type().is_text();
    };
    const bool has_text =
        options_->ids != IdReading::kInteger && (is_text(kSourceRole) || is_text(kTargetRole));
    const bool as_text = has_text || options_->ids == IdReading::kText;
    if (as_text || !convert_plain_integers()) {
      if (!convert_rows(first, as_text)) convert_rows(first, true);
    }
    good_rows = std::clamp<size_t>((next_ - first) * (kTextInBatch / 4 * 3) / (text_.size() + 1), 1,
                                   most_rows_);
    batch = {.ids = ids_,
             .weights = weights_,
             .types = types_,
             .lines = lines_,
             .id_type = id_type_,
             .text = text_.data(),
             .file = rows->table->name,
             .first_line = rows->first + first,
             .keeps_text = has_text};
  }

  const ArrowRows* rows = nullptr;
  size_t good_rows;  ///< So many are likely to fit one batch.
  RecordBatch batch;
  std::vector<std::pair<uint64_t, Fault>> bad_rows;  ///< The first few.
  uint64_t bad_count = 0;

 private:
  void clear() {
    ids_.clear();
    weights_.clear();
    types_.clear();
    lines_.clear();
    text_.clear();
    bad_rows.clear();
    bad_count = 0;
    has_negative_ = has_unsigned_ = false;
  }

  /// The usual case, a column at a time.
  bool convert_plain_integers() {
    const auto& weights = rows->cells[kWeightRole];
    if (rows->cells[kTypeRole] || (weights && !weights->type().is_number())) return false;
    clear();
    const size_t width = has_edges() ? 2 : 1;
    ids_.resize(width * (end_ - next_));
    for (size_t end = 0; end < width; ++end) {
      const ArrowCells& cells = *rows->cells[end];
      const auto bits = cells.copy_integers(next_, end_ - next_, &ids_[end], width);
      if (!bits) return false;
      if (*bits > INT64_MAX)
        (cells.type().kind == ArrowType::Kind::kSigned ? has_negative_ : has_unsigned_) = true;
    }
    for (size_t row = next_; weights && row < end_; ++row) {
      if (weights->is_null(row)) return false;
      weights_.push_back(weights->real(row));
    }
    if (has_negative_ && has_unsigned_) return false;
    id_type_ = has_unsigned_ ? IdType::kUnsigned : IdType::kSigned;
    next_ = end_;
    return true;
  }

  /// False if the integers fit no one type.
  bool convert_rows(size_t first, bool as_text) {
    clear();
    size_t records = 0;
    for (next_ = first; next_ < end_ && text_.size() < kTextInBatch; ++next_) {
      auto fault = add_row(as_text);
      if (!fault) {
        if (as_text) lines_.push_back(static_cast<uint32_t>(next_ - first));
        ++records;
        continue;
      }
      ids_.resize(records * (has_edges() ? 2 : 1));
      weights_.resize(std::min(weights_.size(), records));
      if (bad_count++ < kBadLinesShown)
        bad_rows.emplace_back(rows->first + next_, std::move(*fault));
    }
    id_type_ = as_text ? IdType::kText : has_unsigned_ ? IdType::kUnsigned : IdType::kSigned;
    return as_text || !(has_negative_ && has_unsigned_);
  }

  std::optional<Fault> add_row(bool as_text) {
    for (size_t role = 0; role < rows->cells.size(); ++role) {
      if (!rows->cells[role]) continue;
      const ArrowCells& cells = *rows->cells[role];
      if (cells.is_null(next_))
        return Fault{excerpt(rows->table->columns[role]->name) + " has no value",
                     "drop such rows or fill them,"};
      auto fault = role == kTypeRole     ? add_text(cells.text(next_, spare_), types_)
                   : role == kWeightRole ? add_weight(cells)
                                         : add_id(cells, as_text);
      if (fault) return fault;
    }
    return std::nullopt;
  }

  std::optional<Fault> add_text(std::string_view text, std::vector<uint64_t>& references) {
    if (auto fault = text_id_fault(text)) return Fault{fault->cause, "remove or rename it,"};
    references.push_back(RecordBatch::reference(text_.size(), text.size()));
    text_ += text;
    return std::nullopt;
  }

  std::optional<Fault> add_id(const ArrowCells& cells, bool as_text) {
    const bool is_text = cells.type().is_text();
    if (is_text && options_->ids != IdReading::kInteger)
      return add_text(cells.text(next_, spare_), ids_);
    const auto number = is_text ? padded_number(cells.text(next_, spare_)) : cells.integer(next_);
    if (!number) {
      const std::string shown = excerpt(cells.text(next_, spare_));
      if (is_text)
        return Fault{"the id " + shown + " is no integer",
                     "leave out " + option("ids", "integer") + ","};
      return Fault{"the id " + shown + " is neither text nor an exact whole number of 64 bits",
                   "convert the ids,"};
    }
    if (as_text)
      return add_text(id_text(number->bits, number->negative ? IdType::kSigned : IdType::kUnsigned),
                      ids_);
    has_negative_ |= number->negative;
    has_unsigned_ |= number->needs_unsigned();
    ids_.push_back(number->bits);
    return std::nullopt;
  }

  std::optional<Fault> add_weight(const ArrowCells& cells) {
    double& weight = weights_.emplace_back();
    if (!cells.type().is_text()) {
      weight = cells.real(next_);
    } else if (auto fault = parse_weight(cells.text(next_, spare_), weight, options_->decimal)) {
      return Fault{fault->cause, "fix it,"};
    }
    return std::nullopt;
  }

  const ReadOptions* options_;
  size_t most_rows_;
  size_t next_ = 0;
  size_t end_ = 0;
  std::vector<Id> ids_;
  std::vector<double> weights_;
  std::vector<uint64_t> types_;
  std::vector<uint32_t> lines_;
  std::string text_;
  std::string spare_;
  IdType id_type_ = IdType::kSigned;
  bool has_negative_ = false;
  bool has_unsigned_ = false;
};

ArrowRecords::ArrowRecords(Workspace& workspace, uint64_t memory, const ReadOptions& options,
                           RecordSink& sink)
    : workspace_(workspace),
      options_(options),
      sink_(sink),
      batch_rows_(std::bit_floor(std::clamp(
          (std::max(memory / workspace.threads, 2 * kTextInBatch) - 2 * kTextInBatch) / kRowMemory,
          kFewestRowsInBatch, kMostRowsInBatch))),
      converters_(workspace.workers_for(memory, converter_memory(batch_rows_)),
                  Converter(options, batch_rows_)),
      for_converters_(workspace.memory, converters_.size() * converter_memory(batch_rows_)) {}

ArrowRecords::~ArrowRecords() = default;

void ArrowRecords::add(std::span<const ArrowRows> all) {
  const auto convert = [&](size_t worker) {
    Converter& converter = converters_[worker];
    converter.convert();
    if (converter.has_edges() && !converter.batch.ids.empty()) sink_.preview_edges(converter.batch);
  };
  size_t taken = 0;
  const Pipeline pipeline{[&](size_t worker) {
                            for (; !all.empty() && taken == all[0].count; taken = 0)
                              all = all.subspan(1);
                            if (all.empty()) return false;
                            const size_t end =
                                std::min(taken + converters_[worker].good_rows, all[0].count);
                            converters_[worker].assign(all[0], std::exchange(taken, end), end);
                            return true;
                          },
                          convert,
                          [&](size_t worker) {
                            for (pass_on(converters_[worker]); !converters_[worker].is_done();) {
                              convert(worker);
                              pass_on(converters_[worker]);
                            }
                          }};
  pipeline.run(converters_.size());
}

void ArrowRecords::pass_on(Converter& converter) {
  const ArrowTable& table = *converter.rows->table;
  uint64_t shown = skipped_;
  for (const auto& [row, fault] : converter.bad_rows) {
    const std::string place = place_in(table, fmt::format("row {}", row));
    if (!options_.skip_bad_lines)
      throw InputError(place + ": " + fault.message() + " or pass " + switch_on("skip-bad-lines"));
    if (shown++ < kBadLinesShown) workspace_.progress->note(place + ": skipped: " + fault.cause);
  }
  skipped_ += converter.bad_count;
  if (converter.batch.ids.empty()) return;
  converter.has_edges() ? sink_.add_edges(converter.batch) : sink_.add_vertices(converter.batch);
}

}  // namespace windrow
