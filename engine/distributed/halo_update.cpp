// Two parts have the vertices that they share in a list each, in the same order. A record is a
// header, places in that list as a bitmap or as 16-bit offsets, and their values.
#include "windrow/engine/distributed/halo_update.h"

#include "windrow/base/sizes.h"

namespace windrow {

namespace {

struct HaloRecord {
  Vertex first;
  uint16_t count;
  uint16_t bitmap_words;  ///< 0 for offsets.
  uint32_t sender;
};

template <size_t kSize>
void pick_values(std::span<const Vertex> places, const Vertex* vertices, Vertex first,
                 const std::byte* values, size_t size, std::byte* out) {
  size = kSize > 0 ? kSize : size;
  for (size_t i = 0; i < places.size(); ++i)
    std::memcpy(out + i * size, values + (vertices[places[i]] - first) * size, size);
}

Halos::Links links_for(Engine& engine, std::span<const Vertex> counts) {
  std::vector<uint64_t> starts{0};
  for (const Vertex count : counts) starts.push_back(starts.back() + count);
  return {engine.memory().allocate<Vertex>(starts.back()), starts};
}

/// Each rank tells the others which of their vertices it reads.
void link_halos(Engine& engine, Halos& halos) {
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  std::vector<Vertex> read(cluster.size());
  ownership.for_each_in_border([&](Vertex vertex) {
    read[ownership.owner(vertex)] += halos.reads(ownership, vertex) ? 1 : 0;
  });
  std::vector<Vertex> wanted;
  for (const Blob& all :
       cluster.gather_alike(Packer().put_bytes(std::as_bytes(std::span(read))).take()))
    wanted.push_back(load<Vertex>(&all[cluster.rank() * sizeof(Vertex)]));
  Halos::Links received = links_for(engine, read);
  Halos::Links sent = links_for(engine, wanted);

  std::ranges::fill(read, 0);
  std::ranges::fill(wanted, 0);
  Exchange exchange(cluster, 1, Exchange::each<Vertex>([&](size_t, Vertex vertex) {
                      const std::span<Vertex> links = sent.of(exchange.sender());
                      const Vertex place = wanted[exchange.sender()]++;
                      expect_well_formed(place < links.size() && vertex < engine.vertex_count() &&
                                         (place == 0 || links[place - 1] < vertex));
                      links[place] = vertex;
                    }));
  ownership.for_each_in_border([&](Vertex vertex) {
    if (!halos.reads(ownership, vertex)) return;
    const size_t owner = ownership.owner(vertex);
    received.of(owner)[read[owner]++] = vertex;
    exchange.send(0, owner, ownership.home(vertex));
  });
  exchange.finish();
  halos.received = std::move(received);
  halos.sent = std::move(sent);
}

}  // namespace

const Halos& linked_halos(Engine& engine) {
  Halos& halos = engine.placement().halos();
  if (halos.sent.starts.empty()) link_halos(engine, halos);
  return halos;
}

HaloUpdate::HaloUpdate(Engine& engine, size_t value_size)
    : engine_(engine), value_size_(value_size) {
  if (!engine.placement().is_spread()) return;
  const Halos& halos = linked_halos(engine);
  const uint64_t most = std::min(engine.reader().options().largest_state,
                                 halos.received.vertices.size() * (value_size + 1) + 4 * kKiB);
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
  const Vertex first_bit = at.targets.begin / 64 * 64;
  std::array<Vertex, kBlockSize> places;
  for (size_t peer = 0; peer < cluster.size(); ++peer) {
    const std::span<const Vertex> links = engine_.placement().halos().sent.of(peer);
    const auto place_of = [&](Vertex vertex) {
      return static_cast<Vertex>(std::ranges::lower_bound(links, vertex) - links.begin());
    };
    for (Vertex place = place_of(at.targets.begin), end = place_of(at.targets.end); place < end;) {
      size_t count = 0;
      for (; place < end && count < most; ++place) {
        const Vertex bit = links[place] - first_bit;
        places[count] = place;
        count += members[bit / 64] >> bit % 64 & 1;
      }
      if (count > 0)
        send_record(at, peer, {places.data(), count}, static_cast<const std::byte*>(values));
    }
  }
}

void HaloUpdate::send_record(const ShardVisit& at, size_t peer, std::span<const Vertex> places,
                             const std::byte* values) {
  const Vertex first = places[0];
  const size_t words = (places.back() - first) / 64 + 1;
  const bool dense = words * sizeof(uint64_t) < places.size() * sizeof(uint16_t);
  const size_t bytes = dense ? words * sizeof(uint64_t) : places.size() * sizeof(uint16_t);
  std::byte* out =
      exchange_->append(at.worker, peer, sizeof(HaloRecord) + bytes + places.size() * value_size_);
  store(out, HaloRecord{first, static_cast<uint16_t>(places.size()),
                        static_cast<uint16_t>(dense ? words : 0),
                        static_cast<uint32_t>(engine_.placement().cluster()->rank())});
  out += sizeof(HaloRecord);
  if (dense) {
    auto next = places.begin();
    for (size_t word = 0; word < words; ++word) {
      uint64_t bits = 0;
      for (; next != places.end() && (*next - first) / 64 == word; ++next)
        bits |= uint64_t{1} << (*next - first) % 64;
      store(out + word * sizeof(uint64_t), bits);
    }
  } else {
    for (size_t i = 0; i < places.size(); ++i)
      store(out + i * sizeof(uint16_t), static_cast<uint16_t>(places[i] - first));
  }
  const auto pick = value_size_ == 4   ? pick_values<4>
                    : value_size_ == 8 ? pick_values<8>
                                       : pick_values<0>;
  if (value_size_ > 0)
    pick(places, engine_.placement().halos().sent.of(peer).data(), at.targets.begin, values,
         value_size_, out + bytes);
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
    expect_well_formed(record.count <= kBlockSize && record.sender < engine_.placement().ranks());
    for (size_t word = 0; word < record.bitmap_words && count <= record.count; ++word) {
      for (auto bits = rest.get<uint64_t>(); bits != 0; bits &= bits - 1)
        add(word * 64 + std::countr_zero(bits));
    }
    while (record.bitmap_words == 0 && count < record.count) add(rest.get<uint16_t>());
    const std::span<const Vertex> links = engine_.placement().halos().received.of(record.sender);
    expect_well_formed(count == record.count && largest < links.size());
    for (Vertex& place : std::span(vertices.data(), count)) place = links[place];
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
