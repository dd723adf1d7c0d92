#include "windrow/storage/input/generator.h"

#include <algorithm>
#include <charconv>
#include <vector>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/base/random.h"
#include "windrow/storage/graph.h"

namespace windrow {
namespace {

struct Edge {
  Id source;
  Id target;
};

/// Two levels of the Kronecker recursion for each of 100 x 100 equally likely draws: two bits of
/// the source in the upper half of a byte, two of the target in the lower.
constexpr std::array<uint8_t, 10000> kTwoLevels = [] {
  const auto quadrant = [](size_t percent) {
    return percent < 57 ? 0x00 : percent < 76 ? 0x01 : percent < 95 ? 0x10 : 0x11;
  };
  std::array<uint8_t, 10000> table{};
  for (size_t draw = 0; draw < table.size(); ++draw) {
    table[draw] = static_cast<uint8_t>(quadrant(draw / 100) << 1 | quadrant(draw % 100));
  }
  return table;
}();

/// Gives any edge by its position, so that ranges of the list can be made in parallel.
class Model {
 public:
  explicit Model(const GeneratorOptions& options)
      : options_(options),
        mask_((uint64_t{1} << options.scale) - 1),
        columns_(uint64_t{1} << (options.scale + 1) / 2),
        rows_(uint64_t{1} << options.scale / 2),
        scramble_key_(Random(options.seed, UINT64_MAX).next()) {}

  [[nodiscard]] uint64_t edges() const {
    return options_.model == GraphModel::kGrid ? 2 * rows_ * columns_ - rows_ - columns_
                                               : options_.edge_factor << options_.scale;
  }

  Edge edge(uint64_t position, Random& random) const {
    if (options_.model == GraphModel::kKronecker) return kronecker(random);
    if (options_.model == GraphModel::kGrid) return grid(position);
    const Id source = random.next() & mask_;
    return {source, random.next() & mask_};
  }

 private:
  Edge kronecker(Random& random) const {
    Edge edge{};
    for (unsigned levels = 0; levels < options_.scale; levels += 6) {
      uint64_t fraction = random.next();
      for (int draw = 0; draw < 3; ++draw, fraction *= kTwoLevels.size()) {
        const uint8_t bits = kTwoLevels[scale_down(fraction, kTwoLevels.size())];
        edge = {edge.source << 2 | bits >> 4, edge.target << 2 | (bits & 3U)};
      }
    }
    return {scramble(edge.source & mask_), scramble(edge.target & mask_)};
  }

  /// A permutation of the ids: each step can be undone.
  [[nodiscard]] Id scramble(Id id) const {
    for (const uint64_t key : {scramble_key_, scramble_key_ >> 32}) {
      id = ((id + key) * 0x9e3779b97f4a7c15) & mask_;
      id ^= id >> (options_.scale / 2 + 1);
    }
    return id;
  }

  /// Each row lists its edges across, then its edges down; the last has none of those.
  [[nodiscard]] Edge grid(uint64_t position) const {
    const uint64_t per_row = 2 * columns_ - 1;
    const uint64_t place = position % per_row;
    const bool across = place < columns_ - 1;
    const Id source = position / per_row * columns_ + (across ? place : place - (columns_ - 1));
    return {source, source + (across ? 1 : columns_)};
  }

  GeneratorOptions options_;
  uint64_t mask_;
  uint64_t columns_;
  uint64_t rows_;
  uint64_t scramble_key_;
};

constexpr size_t kLongestLine = 32;

template <class Integer>
char* write_pair(char* out, Edge edge) {
  store(out, std::array{static_cast<Integer>(edge.source), static_cast<Integer>(edge.target)});
  return out + 2 * sizeof(Integer);
}

char* write_field(char* out, uint64_t number, char after) {
  out = std::to_chars(out, out + kLongestLine, static_cast<uint32_t>(number)).ptr;
  *out = after;
  return out + 1;
}

char* write_edge(char* out, Edge edge, Random& random, const GeneratorOptions& options) {
  if (options.format == InputFormat::kBinary32) return write_pair<uint32_t>(out, edge);
  if (options.format == InputFormat::kBinary64) return write_pair<uint64_t>(out, edge);
  out = write_field(out, edge.source, ' ');
  out = write_field(out, edge.target, options.weighted ? ' ' : '\n');
  return options.weighted ? write_field(out, 1 + random.below(255), '\n') : out;
}

}  // namespace

uint64_t generate_edges(Workspace& workspace, const GeneratorOptions& options, OutputFile& output) {
  if (options.scale < 1 || options.scale > 32)
    throw UsageError(option("scale") + " must be from 1 to 32");
  if (options.edge_factor > 1 << 20)
    throw UsageError(option("edge-factor") + " must be at most 1048576");
  if (options.weighted && options.format != InputFormat::kText) {
    throw UsageError("binary pairs have no weights; leave out " + switch_on("weighted") + " or " +
                     option("format"));
  }
  constexpr uint64_t kBatch = 1 << 15;
  struct Batch {
    Buffer<char> text;
    uint64_t begin = 0;
    uint64_t end = 0;
    size_t size = 0;
  };
  std::vector<Batch> batches(
      workspace.workers_for(workspace.memory.grant({Priority::kMain}), kBatch * kLongestLine));
  for (Batch& batch : batches) batch.text = Buffer<char>(workspace.memory, kBatch * kLongestLine);

  const Model model(options);
  workspace.progress->begin("generating", model.edges(), Progress::Unit::kEdges);
  uint64_t next = 0;
  const Pipeline pipeline{[&](size_t worker) {
                            batches[worker].begin = next;
                            batches[worker].end = next = std::min(next + kBatch, model.edges());
                            return batches[worker].begin < next;
                          },
                          [&](size_t worker) {
                            Batch& batch = batches[worker];
                            char* out = batch.text.data();
                            for (uint64_t position = batch.begin; position < batch.end;
                                 ++position) {
                              Random random(options.seed, position);
                              out = write_edge(out, model.edge(position, random), random, options);
                            }
                            batch.size = static_cast<size_t>(out - batch.text.data());
                          },
                          [&](size_t worker) {
                            const Batch& batch = batches[worker];
                            output.write(std::as_bytes(batch.text.first(batch.size)));
                            workspace.progress->advance(batch.end - batch.begin);
                          }};
  pipeline.run(batches.size());
  return model.edges();
}

}  // namespace windrow
