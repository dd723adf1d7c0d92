// JSON: node-link documents as NetworkX, D3, Cytoscape and the JSON Graph Format have them, arrays
// of edges, and JSON Lines. The parser reports each value as it comes, so no document is ever whole
// in memory.
#include <nlohmann/json.hpp>

#include <istream>

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/json_bytes.h"
#include "windrow/storage/input/formats/named_graph.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/header_finder.h"

namespace windrow {
namespace {

class JsonGraphReader final : public nlohmann::json_sax<nlohmann::json> {
 public:
  JsonGraphReader(Reading& reading, InputStream& input)
      : reading_(reading), input_(input), bytes_(input), graph_(reading, input) {}

  Understood read() {
    std::istream stream(&bytes_);
    uint64_t documents = 0;
    for (; bytes_.skip_space(); ++documents)
      nlohmann::json::sax_parse(stream, this, nlohmann::json::input_format_t::json, false);
    if (has_nodes_ && !has_edge_list_)
      input_.refuse(
          "the JSON has nodes, and no \"links\" or \"edges\"; write it with "
          "networkx.node_link_data");
    if (has_named_nodes_ && has_numbered_ends_ && !has_numbered_nodes_)
      input_.refuse(
          "the links give the nodes' positions and not their ids; write the ids into \"source\" "
          "and \"target\"");
    // D3's links give the positions of nodes without an id, or else their names.
    if (nameless_nodes_ > 0 && !has_named_ends_) reading_.sink.declare_vertices(0, nameless_nodes_);
    if (nameless_nodes_ > 0 && has_named_ends_)
      reading_.note("the nodes have no \"id\", so those without a link are left out");
    Understood understood = graph_.finish(has_edge_list_  ? "node-link JSON"
                                          : documents > 1 ? "JSON Lines"
                                                          : "JSON");
    understood.undirected = !directed_;
    return understood;
  }

  bool null() override { return take("", false); }
  bool boolean(bool value) override {
    if (!frames_.empty() && frames_.back() == Frame::kDocument && key_ == "directed") {
      directed_ = value;
      return true;
    }
    return take(value ? "true" : "false", false);
  }
  bool number_integer(int64_t value) override { return take(std::to_string(value), true); }
  bool number_unsigned(uint64_t value) override { return take(std::to_string(value), true); }
  bool number_float(double /*value*/, const std::string& text) override { return take(text, true); }
  bool string(std::string& text) override { return take(text, false); }
  bool binary(binary_t& /*bytes*/) override { return true; }
  bool key(std::string& name) override {
    key_ = name;
    return true;
  }
  bool start_object(size_t /*size*/) override { return open(true); }
  bool start_array(size_t /*size*/) override { return open(false); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool parse_error(size_t /*position*/, const std::string& token,
                   const nlohmann::json::exception& /*error*/) override {
    bytes_.catch_up();
    input_.refuse_line("the JSON is malformed at " +
                       excerpt(token.substr(token.size() - std::min<size_t>(token.size(), 24))) +
                       "; check that the file is whole, and in UTF-8");
  }

 private:
  /// What an open object or array is.
  enum class Frame {
    kDocument,  ///< An object that has lists of nodes and edges, or else is an edge itself.
    kOuter,     ///< An outermost array: of edges, or else an edge itself.
    kNodes,
    kNodeMap,  ///< An object whose keys are the nodes.
    kEdges,
    kNode,
    kEdge,
    kPair,     ///< An edge as an array.
    kDetails,  ///< More members of the open node or edge.
    kOther,
  };

  Frame frame_for(bool is_object) {
    if (frames_.empty()) return is_object ? Frame::kDocument : Frame::kOuter;
    const bool has_details =
        is_object && (key_ == "data" || key_ == "attributes" || key_ == "metadata");
    switch (frames_.back()) {
      case Frame::kDocument:
        if (key_ == "nodes" || key_ == "vertices")
          return is_object ? Frame::kNodeMap : Frame::kNodes;
        if (!is_object && (key_ == "links" || key_ == "edges")) return Frame::kEdges;
        if (is_object && (key_ == "graph" || key_ == "elements")) return Frame::kDocument;
        return has_details ? Frame::kDetails : Frame::kOther;
      case Frame::kNodes:
        return is_object ? Frame::kNode : Frame::kPair;
      case Frame::kOuter:
      case Frame::kEdges:
        return is_object ? Frame::kEdge : Frame::kPair;
      case Frame::kNode:
      case Frame::kEdge:
        return has_details ? Frame::kDetails : Frame::kOther;
      case Frame::kPair:
        // As NetworkX lists an edge with its attributes.
        return is_object && names_.size() == 2 ? Frame::kDetails : Frame::kOther;
      default:
        return Frame::kOther;
    }
  }

  bool open(bool is_object) {
    constexpr size_t kDeepest = 256;
    bytes_.count_value();
    if (frames_.size() == kDeepest)
      refuse("the JSON is nested too deeply; check that it is a graph");
    const Frame frame = frame_for(is_object);
    const bool is_record = frame == Frame::kNode || frame == Frame::kEdge || frame == Frame::kPair;
    if (frame == Frame::kPair && frames_.back() == Frame::kNodes)
      refuse("a node is an array; give it an \"id\"");
    if (!frames_.empty() && frames_.back() == Frame::kNodeMap)
      attempt([&] { add_node(key_, false); });
    if (frames_.empty() || is_record) clear_record();
    is_list_ = !frames_.empty() && (is_list_ || is_record || frame == Frame::kEdges);
    has_edge_list_ = has_edge_list_ || frame == Frame::kEdges;
    has_nodes_ = has_nodes_ || frame == Frame::kNodes || frame == Frame::kNodeMap;
    frames_.push_back(frame);
    return true;
  }

  bool take(const std::string& text, bool is_number) {
    bytes_.count_value();
    if (frames_.empty()) refuse("expected an object or an array; check that the file is JSON");
    const Frame frame = frames_.back();
    if (frame == Frame::kNodes) attempt([&] { add_node(text, is_number); });
    if (frame == Frame::kEdges || (frame == Frame::kOuter && is_list_))
      refuse("an edge is a single value; write it as an object or an array");
    if (frame == Frame::kOther || frame == Frame::kNodes || frame == Frame::kNodeMap) return true;
    const bool is_positional = frame == Frame::kPair || frame == Frame::kOuter;
    if (is_positional && names_.size() == 3)
      refuse("an edge as an array has a source, a target and a weight at most; use an object");
    record_size_ += key_.size() + text.size() + sizeof(std::string);
    if (record_size_ > kMiB)
      refuse("an object here has more than 1 MiB of members, the limit; shorten it");
    constexpr std::array kPlaces{"source", "target", "weight"};
    names_.push_back(is_positional ? kPlaces[names_.size()] : key_);
    values_.push_back(text);
    numbers_.push_back(is_number);
    return true;
  }

  bool close() {
    bytes_.count_value();
    const Frame frame = frames_.back();
    frames_.pop_back();
    const bool is_lone_edge = frames_.empty() && !is_list_ && !has_nodes_ &&
                              (frame == Frame::kDocument || !names_.empty());
    if (frame == Frame::kNode) attempt([&] { close_node(); });
    if (frame == Frame::kEdge || frame == Frame::kPair || is_lone_edge)
      attempt([&] { close_edge(); });
    return true;
  }

  void clear_record() {
    names_.clear();
    values_.clear();
    numbers_.clear();
    record_size_ = 0;
  }

  void close_node() {
    for (const char* name : {"id", "key"}) {
      const auto place = static_cast<size_t>(std::ranges::find(names_, name) - names_.begin());
      if (place < names_.size()) return add_node(values_[place], numbers_[place]);
    }
    ++nameless_nodes_;
  }

  void add_node(const std::string& id, bool is_number) {
    (is_number || whole_number(id) ? has_numbered_nodes_ : has_named_nodes_) = true;
    graph_.add_vertex(id);
  }

  void find_ends() {
    const std::vector<std::string_view> header(names_.begin(), names_.end());
    const std::vector<std::string>& columns = reading_.options.columns;
    ends_.clear();
    if (columns.size() >= 2 && !column_position(columns[0])) {
      for (const size_t end : {0, 1}) {
        if (const auto place = column_named(header, columns[end])) ends_.push_back(*place);
      }
    } else if ((ends_ = named_ends(header)).empty() &&
               (ends_ = vertex_columns(header)).size() != 2) {
      ends_ = paired_columns(header);
    }
    known_names_ = names_;
  }

  void close_edge() {
    if (names_ != known_names_) find_ends();
    if (ends_.size() != 2) {
      const std::vector<std::string_view> header(names_.begin(), names_.end());
      throw Fault{"the members (" + shown_cells(header) +
                      ") of an edge do not say which are source and target",
                  "name them in " + option("columns", "SOURCE,TARGET")};
    }
    for (size_t i = 0; i < names_.size(); ++i) {
      if (i != ends_[0] && i != ends_[1]) graph_.offer(names_[i], values_[i]);
    }
    (numbers_[ends_[0]] ? has_numbered_ends_ : has_named_ends_) = true;
    graph_.add_edge(values_[ends_[0]], values_[ends_[1]], true);
  }

  template <class Step>
  void attempt(const Step& step) {
    bytes_.catch_up();
    graph_.at_line(step);
  }

  [[noreturn]] void refuse(const char* why) {
    bytes_.catch_up();
    input_.refuse_line(why);
  }

  Reading& reading_;
  InputStream& input_;
  JsonBytes bytes_;
  NamedGraph graph_;
  std::vector<Frame> frames_;
  std::string key_;
  bool is_list_ = false;  // The open document holds edges, and is none itself.
  bool directed_ = true;
  bool has_edge_list_ = false;
  bool has_nodes_ = false;
  bool has_named_nodes_ = false;
  bool has_numbered_nodes_ = false;
  bool has_named_ends_ = false;
  bool has_numbered_ends_ = false;
  uint64_t nameless_nodes_ = 0;

  // The members of the open node or edge.
  std::vector<std::string> names_;
  std::vector<std::string> values_;
  std::vector<bool> numbers_;
  uint64_t record_size_ = 0;
  std::vector<std::string> known_names_;  // Those that `ends_` was found for.
  std::vector<size_t> ends_;
};

}  // namespace

Understood read_json_graph(Reading& reading, InputStream& input) {
  return JsonGraphReader(reading, input).read();
}

}  // namespace windrow
