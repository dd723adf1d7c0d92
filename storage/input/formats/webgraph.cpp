// WebGraph's BV format (Boldi and Vigna, 2004): a stream of bits with each vertex's list. A list
// copies blocks from one of the lists just before it, then has runs of consecutive targets, then
// the rest by gaps.
#include <algorithm>
#include <map>

#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/properties.h"
#include "windrow/storage/sort/records.h"

namespace windrow {
namespace {

enum class NumberCode { kUnary, kGamma, kDelta, kZeta };

/// Reads natural numbers, with the highest bit of each byte first.
class WebGraphBits {
 public:
  WebGraphBits(InputStream& input, unsigned zeta) : input_(input), zeta_(zeta) {}

  uint64_t read(NumberCode code) {
    if (code == NumberCode::kUnary) return unary();
    if (code == NumberCode::kZeta) {
      const uint64_t shift = unary() * zeta_;
      const uint64_t low = take(shift + zeta_ - 1);
      const uint64_t least = uint64_t{1} << shift;
      return (low < least ? low + least : 2 * low + take(1)) - 1;
    }
    const uint64_t width =
        read(code == NumberCode::kGamma ? NumberCode::kUnary : NumberCode::kGamma);
    const uint64_t low = take(width);
    return (uint64_t{1} << width | low) - 1;
  }

  void expect(bool is_sound) const {
    if (!is_sound)
      input_.refuse("the data does not match its .properties file; download both again");
  }

 private:
  /// No number of a graph of 2^32 vertices has more bits.
  static constexpr uint64_t kWidest = 48;

  void load_byte() {
    if (input_.ahead().empty())
      input_.refuse("the file ends before its last vertex; it is truncated, so download it again");
    bits_ = bits_ << 8 | static_cast<uint8_t>(input_.held()[0]);
    input_.skip(1);
    count_ += 8;
  }

  uint64_t take(uint64_t width) {
    expect(width <= kWidest);
    while (count_ < width) load_byte();
    count_ -= width;
    const uint64_t value = bits_ >> count_;
    bits_ -= value << count_;
    return value;
  }

  uint64_t unary() {
    uint64_t zeros = 0;
    for (; bits_ == 0; load_byte()) zeros += std::exchange(count_, 0);
    const uint64_t more = count_ - std::bit_width(bits_);
    take(more + 1);
    return zeros + more;
  }

  InputStream& input_;
  unsigned zeta_;
  uint64_t bits_ = 0;  // Loaded and not yet taken.
  uint64_t count_ = 0;
};

class WebGraphReader {
 public:
  WebGraphReader(Reading& reading, InputStream& input, const Properties& properties)
      : memory_(reading.workspace.memory),
        vertices_(declared_vertices(input, properties["nodes"])),
        arcs_(declared_count(input, properties["arcs"], "arcs")),
        least_run_(properties.number("minintervallength").value_or(4)),
        bits_(input, static_cast<unsigned>(
                         std::clamp<uint64_t>(properties.number("zetak").value_or(3), 1, 64))) {
    constexpr uint64_t kWidestWindow = 1024;
    const uint64_t window = properties.number("windowsize").value_or(7);
    const std::string kind = properties["graphclass"];
    if (!kind.ends_with(".BVGraph") || properties["endianness"] == "little" ||
        properties.number("version").value_or(0) != 0 || window > kWidestWindow ||
        least_run_ > kMostVertices) {
      properties.refuse(
          "only a big-endian BVGraph of version 0 is read; write the graph as a list of arcs");
    }
    lists_.resize(window + 1);
    for (const std::string& flag :
         split_at_commas(replaced(properties["compressionflags"], "|", ",")))
      set_code(properties, trimmed(flag));
  }

  void read(RecordSink& sink, const InputStream& input) {
    BatchBuilder edges(sink);
    uint64_t arcs = 0;
    for (uint64_t source = 0; source < vertices_; ++source) {
      check_interrupt();
      const uint64_t degree = bits_.read(degree_code_);
      bits_.expect(degree <= std::min(vertices_, arcs_ - arcs));
      for (const Vertex target : read_list(source, degree)) edges.add_edge(source, target);
      arcs += degree;
    }
    edges.flush();
    check_count(input, arcs_, arcs, "arcs");
    sink.declare_vertices(0, vertices_);
  }

 private:
  struct List {
    Buffer<Vertex> room;
    size_t size = 0;
  };

  void set_code(const Properties& properties, std::string_view flag) {
    const std::map<std::string_view, NumberCode*> parts{{"OUTDEGREES", &degree_code_},
                                                        {"REFERENCES", &reference_code_},
                                                        {"BLOCK_COUNT", &count_code_},
                                                        {"BLOCKS", &block_code_},
                                                        {"RESIDUALS", &gap_code_}};
    const std::map<std::string_view, NumberCode> codes{{"UNARY", NumberCode::kUnary},
                                                       {"GAMMA", NumberCode::kGamma},
                                                       {"DELTA", NumberCode::kDelta},
                                                       {"ZETA", NumberCode::kZeta}};
    if (flag.empty() || flag.starts_with("OFFSETS_")) return;
    const auto part = parts.find(flag.substr(0, flag.rfind('_')));
    const auto code = codes.find(flag.substr(flag.rfind('_') + 1));
    if (part == parts.end() || code == codes.end())
      properties.refuse("the code " + excerpt(flag) +
                        " is not read; write the graph with the default codes");
    *part->second = code->second;
  }

  std::span<const Vertex> read_list(uint64_t source, uint64_t degree) {
    List& list = lists_[source % lists_.size()];
    if (degree > list.room.size()) {
      list.room = {};
      list.room =
          Buffer<Vertex>(memory_, round_up(degree + degree / 8, kPageSize / sizeof(Vertex)));
    }
    list.size = degree;
    free_ = list.room.first(degree);
    if (degree > 0 && lists_.size() > 1) copy_blocks(source);
    if (!free_.empty() && least_run_ > 0) read_runs(source);
    for (uint64_t target = 0, gaps = 0; !free_.empty(); ++gaps) {
      const uint64_t gap = bits_.read(gap_code_);
      add(target = gaps == 0 ? near(source, gap) : target + gap + 1);
    }
    sort_vertices(list.room.first(degree));
    return list.room.first(degree);
  }

  void copy_blocks(uint64_t source) {
    const uint64_t back = bits_.read(reference_code_);
    if (back == 0) return;
    bits_.expect(back < lists_.size() && back <= source);
    const List& earlier = lists_[(source - back) % lists_.size()];
    std::span<const Vertex> rest = earlier.room.first(earlier.size);
    // Blocks are copied and left out in turn, and the last one reaches to the end.
    const uint64_t blocks = bits_.read(count_code_);
    for (uint64_t block = 0; block <= blocks; ++block) {
      const uint64_t size =
          block == blocks ? rest.size() : bits_.read(block_code_) + (block > 0 ? 1 : 0);
      bits_.expect(size <= rest.size());
      for (const Vertex target : rest.first(block % 2 == 0 ? size : 0)) add(target);
      rest = rest.subspan(size);
    }
  }

  void read_runs(uint64_t source) {
    const uint64_t runs = bits_.read(NumberCode::kGamma);
    uint64_t target = 0;
    for (uint64_t run = 0; run < runs; ++run) {
      const uint64_t gap = bits_.read(NumberCode::kGamma);
      target = run == 0 ? near(source, gap) : target + gap + 1;
      for (uint64_t left = bits_.read(NumberCode::kGamma) + least_run_; left > 0; --left)
        add(target++);
    }
  }

  /// Even numbers lead forward from the source, and odd ones back.
  static uint64_t near(uint64_t source, uint64_t gap) {
    return gap % 2 == 0 ? source + gap / 2 : source - gap / 2 - 1;
  }

  void add(uint64_t target) {
    bits_.expect(target < vertices_ && !free_.empty());
    free_[0] = static_cast<Vertex>(target);
    free_ = free_.subspan(1);
  }

  MemoryBudget& memory_;
  uint64_t vertices_;
  uint64_t arcs_;
  uint64_t least_run_;
  WebGraphBits bits_;
  NumberCode degree_code_ = NumberCode::kGamma;
  NumberCode reference_code_ = NumberCode::kUnary;
  NumberCode count_code_ = NumberCode::kGamma;
  NumberCode block_code_ = NumberCode::kGamma;
  NumberCode gap_code_ = NumberCode::kZeta;
  std::vector<List> lists_;  // The last ones, round a ring.
  std::span<Vertex> free_;   // The rest of the list that is being read.
};

}  // namespace

Understood read_webgraph(Reading& reading, InputStream& input, const Properties& properties) {
  takes_weights(input, reading.options, false);
  WebGraphReader(reading, input, properties).read(reading.sink, input);
  return {"WebGraph's BV format"};
}

}  // namespace windrow
