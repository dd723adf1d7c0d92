#pragma once

#include "windrow/engine/distributed/collectives.h"

namespace windrow {

/// Collective: the graph's halos, with their links to the other parts.
const Halos& linked_halos(Engine& engine);

/// Sends the values of some core vertices to the parts that their edges lead to. What arrives is
/// held back until `finish`, so a scan can send as it goes while it still reads the old values.
class HaloUpdate {
 public:
  /// Gets ascending vertices, and their values one after another.
  using Take = std::function<void(std::span<const Vertex>, const std::byte* values)>;

  /// A collective. On one machine it does nothing. With a `value_size` of 0, only the vertices are
  /// sent.
  HaloUpdate(Engine& engine, size_t value_size);

  /// False on one machine.
  [[nodiscard]] bool has_receivers() const { return exchange_.has_value(); }

  /// `members` is a bitmap that starts with the word of the interval's first vertex, and `values`
  /// are those of the interval. Thread-safe for different workers.
  void send(const ShardVisit& at, std::span<const uint64_t> members, const void* values);

  /// Collective. Ends this update; another may follow.
  void finish(const Take& take);

  template <class T>
  void finish(VertexState<T>& state, Frontier* received = nullptr) {
    finish([&](std::span<const Vertex> vertices, const std::byte* values) {
      for (size_t i = 0; i < vertices.size(); ++i) {
        state.set(vertices[i], load<T>(values + i * sizeof(T)));
        if (received != nullptr) received->add(vertices[i]);
      }
    });
  }

  /// A whole update, of the values of `members`. The vertices that come are added to `received`.
  template <class T>
  void share(VertexState<T>& state, const Frontier& members, Frontier* received = nullptr) {
    if (!exchange_) return;
    for_each_interval(engine_, [&](const ShardVisit& at) {
      if (members.any_in(at.targets))
        send(at, members.words().subspan(at.targets.begin / 64), state.open(at).data());
    });
    finish(state, received);
  }

  /// A whole update without values, which adds the vertices that come to `members`.
  void share_members(Frontier& members);

 private:
  void open();
  void send_record(const ShardVisit& at, size_t peer, std::span<const Vertex> places,
                   const std::byte* values);
  void hold(Bytes records);
  void unpack(Bytes records, const Take& take) const;

  Engine& engine_;
  size_t value_size_;
  std::optional<Exchange> exchange_;
  Buffer<std::byte> held_;
  size_t held_size_ = 0;
  std::optional<Spill<std::byte>> overflow_;
  std::vector<uint32_t> overflow_sizes_;
};

}  // namespace windrow
