// A record is a header, its vertices as a bitmap or as 16-bit offsets, and their values.
#include "windrow/engine/distributed/halo_update.h"

#include "windrow/base/sizes.h"

namespace windrow {

namespace {

struct HaloRecord {
  Vertex first;
  uint16_t count;
  uint16_t bitmap_words;  ///< 0 for offsets.
};

template <size_t kSize>
void pick_values(std::span<const Vertex> vertices, Vertex first, const std::byte* values,
                 size_t size, std::byte* out) {
  size = kSize > 0 ? kSize : size;
  for (size_t i = 0; i < vertices.size(); ++i)
    std::memcpy(out + i * size, values + (vertices[i] - first) * size, size);
}

}  // namespace

HaloUpdate::HaloUpdate(Engine& engine, size_t value_size)
    : engine_(engine), value_size_(value_size) {
  if (!engine.placement().is_spread()) return;
  const uint64_t most = std::min(engine.reader().options().largest_state,
                                 engine.vertex_count() * (value_size + 1) + 4 * kKiB);
  held_ = engine.memory().allocate<std::byte>(
      engine.workspace().memory.standing_share({Priority::kMinor, most}));
  open();
}

void HaloUpdate::open() {
  exchange_.emplace(*engine_.placement().cluster(), engine_.workers(),
                    [this](size_t, Bytes records) { hold(records); });
}

void HaloUpdate::send(const ShardVisit& at, std::span<const uint64_t> members, const void* values) {
  const Cluster& cluster = *engine_.placement().cluster();
  const size_t most = std::clamp<size_t>(16 * kKiB / (value_size_ + 1), 1, kBlockSize);
  const size_t first_word = at.targets.begin / 64;
  std::array<Vertex, kBlockSize> vertices;
  for (size_t peer = 0; peer < cluster.size(); ++peer) {
    if (peer == cluster.rank()) continue;
    const std::span<const uint64_t> needed = engine_.placement().halos().needed_by(peer);
    size_t count = 0;
    const auto flush = [&] {
      if (count > 0)
        send_record(at, peer, {vertices.data(), std::exchange(count, 0)},
                    static_cast<const std::byte*>(values));
    };
    for (size_t word = first_word; word * 64 < at.targets.end; ++word) {
      for (uint64_t bits = members[word - first_word] & needed[word] & word_mask(word, at.targets);
           bits != 0; bits &= bits - 1) {
        vertices[count++] = static_cast<Vertex>(word * 64 + std::countr_zero(bits));
        if (count == most) flush();
      }
    }
    flush();
  }
}

void HaloUpdate::send_record(const ShardVisit& at, size_t peer, std::span<const Vertex> vertices,
                             const std::byte* values) {
  const Vertex first = vertices[0];
  const size_t words = (vertices.back() - first) / 64 + 1;
  const bool dense = words * sizeof(uint64_t) < vertices.size() * sizeof(uint16_t);
  const size_t places = dense ? words * sizeof(uint64_t) : vertices.size() * sizeof(uint16_t);
  std::byte* out = exchange_->append(at.worker, peer,
                                     sizeof(HaloRecord) + places + vertices.size() * value_size_);
  store(out, HaloRecord{first, static_cast<uint16_t>(vertices.size()),
                        static_cast<uint16_t>(dense ? words : 0)});
  out += sizeof(HaloRecord);
  if (dense) {
    auto next = vertices.begin();
    for (size_t word = 0; word < words; ++word) {
      uint64_t bits = 0;
      for (; next != vertices.end() && (*next - first) / 64 == word; ++next)
        bits |= uint64_t{1} << (*next - first) % 64;
      store(out + word * sizeof(uint64_t), bits);
    }
  } else {
    for (size_t i = 0; i < vertices.size(); ++i)
      store(out + i * sizeof(uint16_t), static_cast<uint16_t>(vertices[i] - first));
  }
  const auto pick = value_size_ == 4   ? pick_values<4>
                    : value_size_ == 8 ? pick_values<8>
                                       : pick_values<0>;
  if (value_size_ > 0) pick(vertices, at.targets.begin, values, value_size_, out + places);
}

void HaloUpdate::hold(Bytes records) {
  if (records.size() <= held_.size() - held_size_) {
    std::ranges::copy(records,
                      held_.data() + std::exchange(held_size_, held_size_ + records.size()));
    return;
  }
  if (!overflow_) overflow_.emplace(engine_.workspace());
  overflow_->append(records);
  overflow_sizes_.push_back(static_cast<uint32_t>(records.size()));
}

void HaloUpdate::unpack(Bytes records, const Take& take) const {
  std::array<Vertex, kBlockSize + 64> vertices;
  for (Unpacker rest(records); !rest.rest().empty();) {
    const auto record = rest.get<HaloRecord>();
    size_t count = 0;
    uint64_t largest = 0;
    const auto add = [&](uint64_t offset) {
      largest = std::max(largest, record.first + offset);
      vertices[count++] = static_cast<Vertex>(record.first + offset);
    };
    expect_well_formed(record.count <= kBlockSize);
    for (size_t word = 0; word < record.bitmap_words && count <= record.count; ++word) {
      for (auto bits = rest.get<uint64_t>(); bits != 0; bits &= bits - 1)
        add(word * 64 + std::countr_zero(bits));
    }
    while (record.bitmap_words == 0 && count < record.count) add(rest.get<uint16_t>());
    expect_well_formed(count == record.count && largest < engine_.vertex_count());
    take({vertices.data(), count}, rest.get_bytes(count * value_size_).data());
  }
}

void HaloUpdate::finish(const Take& take) {
  if (!exchange_) return;
  exchange_->finish();
  open();
  unpack(held_.first(std::exchange(held_size_, 0)), take);
  Blob records;
  uint64_t position = 0;
  for (const uint32_t size : std::exchange(overflow_sizes_, {})) {
    records.resize(size);
    overflow_->read(std::exchange(position, position + size), records);
    unpack(records, take);
  }
  overflow_.reset();
}

void HaloUpdate::share_members(Frontier& members) {
  if (!exchange_) return;
  for_each_interval(engine_, [&](const ShardVisit& at) {
    send(at, members.words().subspan(at.targets.begin / 64), nullptr);
  });
  finish([&](std::span<const Vertex> vertices, const std::byte*) {
    for (const Vertex vertex : vertices) members.add(vertex);
  });
}

}  // namespace windrow
