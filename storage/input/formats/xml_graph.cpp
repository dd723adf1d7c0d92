// GraphML and GEXF, which both list `node` and `edge` elements, and declare the edges' attributes
// first.
#include <expat.h>
#include <fmt/core.h>
#include <malloc.h>

#include <cstring>
#include <map>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/named_graph.h"

namespace windrow {
namespace {

/// expat holds a whole tag or comment, and every distinct name, so its memory needs a limit.
class XmlMemory {
 public:
  static constexpr size_t kLimit = 4 * kMiB;
  static const XML_Memory_Handling_Suite* suite() {
    static constexpr XML_Memory_Handling_Suite kSuite{
        [](size_t size) { return resize(nullptr, size); }, resize, release};
    return &kSuite;
  }

 private:
  static void* resize(void* memory, size_t size) {
    const size_t before = malloc_usable_size(memory);
    void* const moved = size <= kLimit - std::min(kLimit, used - before)
                            ? std::realloc(memory, std::max<size_t>(size, 1))
                            : nullptr;
    if (moved != nullptr) used += malloc_usable_size(moved) - before;
    return moved;
  }

  static void release(void* memory) {
    used -= malloc_usable_size(memory);
    std::free(memory);
  }

  static inline thread_local size_t used = 0;
};

class XmlGraphReader {
 public:
  XmlGraphReader(Reading& reading, InputStream& input)
      : input_(input),
        graph_(reading, input),
        parser_(XML_ParserCreate_MM("UTF-8", XmlMemory::suite(), nullptr), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const char* name, const char** attributes) {
          handle(self,
                 [&](XmlGraphReader& reader) { reader.open(local_name(name), {attributes}); });
        },
        [](void* self, const char* name) {
          handle(self, [&](XmlGraphReader& reader) { reader.close(local_name(name)); });
        });
    XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int size) {
      handle(self, [&](XmlGraphReader& reader) {
        reader.take_text({text, static_cast<size_t>(size)});
      });
    });
    XML_SetEntityDeclHandler(parser_.get(), [](void* self, auto...) {
      handle(self, [](XmlGraphReader& reader) {
        reader.input_.refuse_line(
            "the file declares entities; expand them with `xmllint --noent --dropdtd FILE`");
      });
    });
  }

  Understood read() {
    for (bool ended = false; !ended;) {
      check_interrupt();
      const std::string_view bytes = input_.ahead().substr(0, 64 * kKiB);
      ended = bytes.empty();
      if (XML_Parse(parser_.get(), bytes.data(), static_cast<int>(bytes.size()), ended ? 1 : 0) !=
          XML_STATUS_OK)
        refuse();
      input_.skip(bytes.size());
    }
    if (graphs_ == 0)
      input_.refuse("the XML has no graph element; check that it is GraphML or GEXF");
    return graph_.finish(is_gexf_ ? "GEXF" : "GraphML", !first_directed_);
  }

 private:
  struct Attributes {
    [[nodiscard]] std::string_view operator[](const char* name) const {
      for (const char** pair = list; pair[0] != nullptr; pair += 2) {
        if (std::strcmp(pair[0], name) == 0) return pair[1];
      }
      return {};
    }
    const char** list;
  };
  /// An attribute of edges that is read.
  struct Key {
    std::string name;
    std::optional<std::string> usual = {};
    std::optional<std::string> value = {};
  };

  static std::string_view local_name(std::string_view name) {
    return name.substr(name.find(':') + 1);
  }

  /// No exception may pass through expat.
  template <class Handler>
  static void handle(void* self, const Handler& handler) {
    auto& reader = *static_cast<XmlGraphReader*>(self);
    if (reader.failure_) return;
    try {
      reader.note_line();
      reader.graph_.at_line([&] { handler(reader); });
    } catch (...) {
      reader.failure_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  void note_line() { input_.lines = first_line_ + XML_GetCurrentLineNumber(parser_.get()) - 1; }

  [[noreturn]] void refuse() {
    if (failure_) std::rethrow_exception(failure_);
    note_line();
    const XML_Error error = XML_GetErrorCode(parser_.get());
    if (error == XML_ERROR_NO_MEMORY)
      input_.refuse_line(
          "a tag or comment here is longer than 1 MiB, or the XML is nested too deeply; shorten "
          "it");
    input_.refuse_line(
        fmt::format("the XML is malformed ({}); check that the file is whole, and its encoding",
                    XML_ErrorString(error)));
  }

  void open(std::string_view name, Attributes attributes) {
    if (++depth_ == 1) is_gexf_ = name == "gexf";
    // What a `data` element holds is the business of the tool that wrote it.
    if (data_depth_ > 0) return;
    if (name == "node") {
      graph_.add_vertex(attributes["id"]);
    } else if (name == "edge") {
      open_edge(attributes);
    } else if (name == "data" || name == "default") {
      data_depth_ = depth_;
      Key* const key = name == "default" ? declared_
                       : in_edge_        ? key_for(attributes["key"])
                                         : nullptr;
      text_ = key == nullptr ? nullptr : &(name == "default" ? key->usual : key->value).emplace();
    } else if (name == "attvalue" && in_edge_) {
      if (Key* key = key_for(attributes["for"].empty() ? attributes["id"] : attributes["for"]))
        key->value = attributes["value"];
    } else if (name == "graph") {
      open_graph(attributes);
    } else if (name == "attributes") {
      declares_edges_ = attributes["class"] == "edge";
    } else if (name == "key" && attributes["for"] != "node" && attributes["for"] != "graph") {
      declare(attributes["id"],
              attributes["attr.name"].empty() ? attributes["id"] : attributes["attr.name"]);
    } else if (name == "attribute" && declares_edges_) {
      declare(attributes["id"], attributes["title"]);
    } else if (name == "hyperedge") {
      throw Fault{"a hyperedge joins more than two vertices", "replace it by edges"};
    }
  }

  void open_graph(Attributes attributes) {
    if (directed_.empty() && graphs_ > 0)
      input_.refuse_line("the file holds more than one graph; put each into a file of its own");
    directed_.push_back(is_gexf_ ? attributes["defaultedgetype"] == "directed"
                                 : attributes["edgedefault"] != "undirected");
    if (graphs_++ == 0) first_directed_ = directed_.back();
  }

  void declare(std::string_view id, std::string_view name) {
    constexpr size_t kMostKeys = 64;
    if (!graph_.wants(name)) return;
    if (keys_.size() == kMostKeys)
      input_.refuse_line("too many attributes could be the weight; remove some");
    declared_ = &(keys_[std::string(id)] = {std::string(name)});
  }

  Key* key_for(std::string_view id) {
    const auto found = keys_.find(id);
    return found == keys_.end() ? nullptr : &found->second;
  }

  void open_edge(Attributes attributes) {
    if (directed_.empty() || in_edge_)
      input_.refuse_line("an edge stands outside a graph, or inside an edge; move it");
    ends_ = {std::string(attributes["source"]), std::string(attributes["target"])};
    const std::string_view kind = attributes[is_gexf_ ? "type" : "directed"];
    edge_is_directed_ =
        kind.empty() ? directed_.back() : kind == "directed" || kind == "true" || kind == "1";
    for (auto& [id, key] : keys_) key.value.reset();
    for (const char* name : {"weight", "kind", "label"}) {
      if (!attributes[name].empty()) graph_.offer(name, attributes[name]);
    }
    in_edge_ = true;
  }

  void take_text(std::string_view text) {
    if (text_ == nullptr || text_->size() > kLongestTextId) return;
    for (const char c : text) *text_ += is_line_end(c) ? ' ' : c;
  }

  void close(std::string_view name) {
    if (depth_-- == data_depth_) {
      data_depth_ = 0;
      text_ = nullptr;
    }
    if (data_depth_ > 0) return;
    if (name == "graph") directed_.pop_back();
    if (name == "key" || name == "attribute") declared_ = nullptr;
    if (name != "edge" || !std::exchange(in_edge_, false)) return;
    for (const auto member : {&Key::value, &Key::usual}) {
      for (const auto& [id, key] : keys_) {
        if (key.*member && (member == &Key::value || !has_value(key.name)))
          graph_.offer(key.name, trimmed(*(key.*member)));
      }
    }
    graph_.add_edge(ends_[0], ends_[1], edge_is_directed_);
  }

  /// NetworkX declares a name once for each type of its values.
  [[nodiscard]] bool has_value(const std::string& name) const {
    return std::ranges::any_of(
        keys_, [&](const auto& entry) { return entry.second.name == name && entry.second.value; });
  }

  InputStream& input_;
  NamedGraph graph_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::exception_ptr failure_;
  uint64_t first_line_ = input_.lines;
  bool is_gexf_ = false;
  uint64_t depth_ = 0;
  uint64_t data_depth_ = 0;
  uint64_t graphs_ = 0;
  bool first_directed_ = true;
  std::vector<bool> directed_;  // The default of each open graph.
  std::map<std::string, Key, std::less<>> keys_;
  bool declares_edges_ = false;
  Key* declared_ = nullptr;
  std::string* text_ = nullptr;  // Where the open element's text goes.
  bool in_edge_ = false;
  std::array<std::string, 2> ends_;
  bool edge_is_directed_ = false;
};

}  // namespace

Understood read_xml_graph(Reading& reading, InputStream& input) {
  return XmlGraphReader(reading, input).read();
}

}  // namespace windrow
