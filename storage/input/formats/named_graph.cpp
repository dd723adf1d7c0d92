#include "windrow/storage/input/formats/named_graph.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/header_finder.h"

namespace windrow {
namespace {

/// What stands before the texts of an edge that is held back.
struct ReverseEdge {
  double weight;
  uint64_t has_weight;
  std::array<uint64_t, 3> sizes;  ///< Of source, target and type.
};

}  // namespace

NamedGraph::NamedGraph(Reading& reading, InputStream& input)
    : reading_(reading),
      input_(input),
      options_(reading.options),
      edges_(reading.sink),
      vertices_(reading.sink, BatchBuilder::Kind::kVertices),
      reverses_(reading.workspace) {
  if (options_.ids != IdReading::kText) return;
  edges_.turn_to_text();
  vertices_.turn_to_text();
}

std::string_view NamedGraph::checked(std::string_view id, size_t end) {
  if (const auto fault = text_id_fault(id)) throw Fault(*fault);
  if (options_.ids == IdReading::kAuto && !met_missing_ && is_missing_value(id)) {
    met_missing_ = true;
    reading_.warn(input_.name(),
                  excerpt(id) +
                      " is read as an id, and could be a missing value; remove it, or pass " +
                      option("ids", "text"));
  }
  if (options_.ids != IdReading::kInteger) return id;
  const auto number = padded_number(id);
  if (!number || number->needs_unsigned())
    throw Fault{excerpt(id) + " is not an integer of 63 bits",
                "leave out " + option("ids", "integer")};
  return respelled_[end] = id_text(number->bits, IdType::kSigned);
}

void NamedGraph::add_vertex(std::string_view id) { vertices_.add_written({checked(id, 0)}); }

bool NamedGraph::wants(std::string_view name) {
  if (!options_.type_column.empty() && name == options_.type_column) return true;
  const Header header(&name, 1);
  const auto& columns = options_.columns;
  const bool is_weight = columns.size() == 3 ? column_named(header, columns[2]).has_value()
                                             : (columns.empty() || options_.weighted) &&
                                                   weight_column(header, options_.weighted);
  constexpr size_t kMostNamed = 8;
  if (!is_weight && ignored_.size() < kMostNamed && !ignored_.contains(name))
    ignored_.emplace(name.substr(0, kKiB));
  return is_weight;
}

void NamedGraph::offer(std::string_view name, std::string_view value) {
  if (ignored_.contains(name) || !wants(name)) return;
  if (name == options_.type_column) {
    type_ = value;
    return;
  }
  if (weight_ && weight_is_named_) return;
  weight_is_named_ = weight_column({&name, 1}, false).has_value();
  if (trimmed(value).empty()) return;
  if (const auto fault = parse_weight(trimmed(value), weight_.emplace(), options_.decimal))
    throw Fault(*fault);
  has_weights_ = true;
}

void NamedGraph::offer_weight(std::string_view value) {
  if (options_.columns.size() == 2 && !options_.weighted) return;
  if (const auto fault = parse_weight(value, weight_.emplace(), options_.decimal))
    throw Fault(*fault);
  has_weights_ = true;
}

void NamedGraph::add_edge(std::string_view source, std::string_view target, bool directed) {
  source = checked(source, 0);
  target = checked(target, 1);
  if (!options_.type_column.empty()) {
    if (type_.empty())
      throw Fault{"the edge has no " + excerpt(options_.type_column),
                  "add it, or check " + option("type-column")};
    if (const auto fault = text_id_fault(type_)) throw Fault(*fault);
  }
  edges_.add_written({source, target}, weight_, type_);
  (directed ? has_directed_ : has_undirected_) = true;
  if (!directed && source != target && !options_.ignores_direction) hold_reverse(source, target);
  weight_.reset();
  type_.clear();
}

void NamedGraph::refuse_or_skip(const Fault& fault) {
  if (!options_.skip_bad_lines)
    input_.refuse_line(fault.message() + " or pass " + switch_on("skip-bad-lines"));
  if (reading_.skipped_lines++ < kBadLinesShown)
    reading_.workspace.progress->note(input_.place() + ": skipped: " + fault.cause);
  weight_.reset();
  type_.clear();
}

void NamedGraph::hold_reverse(std::string_view source, std::string_view target) {
  const ReverseEdge edge{
      weight_.value_or(1), weight_ ? 1U : 0U, {target.size(), source.size(), type_.size()}};
  unwritten_reverses_.append(reinterpret_cast<const char*>(&edge), sizeof(edge))
      .append(target)
      .append(source)
      .append(type_);
  if (unwritten_reverses_.size() > 64 * kKiB) flush_reverses();
}

void NamedGraph::flush_reverses() {
  reverses_.append(unwritten_reverses_);
  unwritten_reverses_.clear();
}

void NamedGraph::add_reverses() {
  flush_reverses();
  std::vector<char> buffer(64 * kKiB);
  std::string unread;
  reverses_.read_pieces(0, reverses_.size(), buffer, [&](uint64_t, std::span<char> piece) {
    std::string_view rest = unread.append(piece.data(), piece.size());
    while (rest.size() >= sizeof(ReverseEdge)) {
      const auto edge = load<ReverseEdge>(rest.data());
      const auto [source, target, type] = edge.sizes;
      const std::string_view texts = rest.substr(sizeof(edge));
      if (texts.size() < source + target + type) break;
      edges_.add_written({texts.substr(0, source), texts.substr(source, target)},
                         edge.has_weight != 0 ? std::optional(edge.weight) : std::nullopt,
                         texts.substr(source + target, type));
      rest = texts.substr(source + target + type);
    }
    unread.erase(0, unread.size() - rest.size());
  });
}

Understood NamedGraph::finish(const std::string& format, bool undirected) {
  const bool has_edges = has_directed_ || has_undirected_;
  if (has_directed_ && has_undirected_ && !options_.ignores_direction) {
    add_reverses();
    reading_.note("some edges are directed and others not, so the undirected ones go both ways");
  }
  edges_.flush();
  vertices_.flush();
  if (has_edges && !has_weights_ && (options_.weighted || options_.columns.size() == 3))
    input_.refuse("no edge has that weight; name another in " + option("columns", "1,2,NAME") +
                  ", or read the graph without weights");
  if (!ignored_.empty()) {
    const std::vector<std::string_view> names(ignored_.begin(), ignored_.end());
    reading_.note(fmt::format("ignored the edges' {}; {} chooses a weight, and {} edge types",
                              shown_cells(names), option("columns", "1,2,NAME"),
                              option("type-column")));
  }
  return {format, has_edges ? !has_directed_ : undirected, has_weights_, has_weights_};
}

}  // namespace windrow
