#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "windrow/storage/graph.h"
#include "windrow/storage/input/records/read_options.h"

namespace windrow {

/// A vertex as a user names it: by `text` if the graph's ids are text, else by `id`.
struct VertexName {
  Id id = 0;
  std::string_view text = {};
};

/// One change to a graph; docs/updates.md defines each. It only refers to its texts and features.
struct Event {
  enum class Kind : uint8_t {
    kAddEdge,
    kDeleteEdge,
    kSetEdge,  ///< Both: first delete, then add.
    kAddVertex,
    kDeleteVertex,
  };

  Kind kind = Kind::kAddEdge;
  std::array<VertexName, 2> ends = {};  ///< A vertex is the first.
  double weight = 1;
  EdgeType type = 0;
  // These may come with `kAddVertex`.
  std::optional<std::span<const float>> features = {};  ///< Empty for all zeros.
  std::optional<double> label = {};                     ///< NaN for none.
  std::optional<double> time = {};                      ///< Only if the options name its column.

  [[nodiscard]] bool is_edge() const { return kind < Kind::kAddVertex; }
};

/// What the user says about a file of events.
struct EventOptions : ReadOptions {
  bool unweighted = false;  ///< Lines have no weight, and each edge weighs 1.
  /// The column with each event's time, by name or by number from 1; empty for none.
  std::string time = {};
};

/// Whether the graph has a vertex with this id.
using IdTest = std::function<bool(std::string_view)>;

}  // namespace windrow
