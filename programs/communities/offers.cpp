#include "windrow/programs/communities/offers.h"

#include <algorithm>

#include "windrow/base/shared.h"

namespace windrow {

Offers::Offers(const Team& team, const Places& wanted, Vertex* lowest)
    : wanted_(wanted), lowest_(lowest), broadcast_(team, [this](Unpacker& record) {
        for (auto count = record.get<uint64_t>(); count > 0; --count) {
          const auto offer = record.get<Offer>();
          expect_well_formed(offer.number < wanted_.bound());
          take(offer);
        }
      }) {}

void Offers::take(Offer offer) const {
  if (wanted_.contains(offer.number)) lower_shared(lowest_[wanted_[offer.number]], offer.value);
}

void Offers::add(size_t worker, std::span<const Offer> offers) {
  for (const Offer offer : offers) take(offer);
  broadcast_.send(worker, {bytes_of(uint64_t{offers.size()}), std::as_bytes(offers)});
}

bool Offers::add_each(const Places& places, const std::function<Vertex(Vertex, Vertex)>& value_of) {
  bool any = false;
  std::vector<Offer> batch;
  places.for_each({0, places.bound()}, [&](Vertex number, Vertex place) {
    const Vertex value = value_of(number, place);
    if (value == kNoVertex) return;
    any = true;
    batch.push_back({number, value});
    if (batch.size() == kBlockSize) add(0, std::exchange(batch, {}));
  });
  add(0, batch);
  return any;
}

VertexArray<Vertex> without_offers(Engine& engine, const Places& wanted) {
  auto values = engine.memory().allocate<Vertex>(wanted.size());
  parallel_each(engine.workers(), values.size(),
                [all = values.data()](Vertex place) { all[place] = kNoVertex; });
  return values;
}

VertexArray<Vertex> collect_offers(Engine& engine, const Team& team, Vertex vertices,
                                   const Places& wanted,
                                   const std::function<void(Interval, std::span<Offer>)>& fill) {
  VertexArray<Vertex> values = without_offers(engine, wanted);
  Offers offers(team, wanted, values.data());
  team.for_each_stretch(vertices, [&](size_t worker, Interval stretch) {
    std::array<Offer, kBlockSize> room;
    const std::span some(room.data(), stretch.size());
    fill(stretch, some);
    offers.add(worker, {some.begin(), std::unique(some.begin(), some.end(), same_bytes<Offer>)});
  });
  offers.finish();
  return values;
}

}  // namespace windrow
