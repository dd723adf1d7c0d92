#include "windrow/programs/stream/embedder.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"

namespace windrow {

size_t Embedder::largest_row(const Model& model) {
  size_t largest = std::max(model.inputs, model.outputs()) * sizeof(float);
  for (const DenseStage& stage : DenseStage::all_of(model)) {
    largest = std::max(largest, stage.widest * sizeof(float));
    if (stage.prepares == nullptr) continue;
    if (stage.prepares->kind == Layer::Kind::kPool) {
      throw InputError(
          model.name +
          ": it normalises over all vertices, so each event would change every "
          "embedding; use `run gnn`, or train it with BatchNorm or a norm of each row");
    }
    const AggregatorRule rule(*stage.prepares);
    largest = std::max({largest, rule.summary_bytes(), rule.message_bytes()});
  }
  return largest;
}

Embedder::Embedder(PagePool& pool, std::shared_ptr<const Model> model, Adjacency& edges,
                   GraphShare* share, Cluster* cluster, Output* output)
    : model_(std::move(model)),
      stages_(DenseStage::all_of(*model_)),
      batch_size_(std::clamp<size_t>(96 * kKiB / largest_row(*model_), 1, 128)),
      share_(share),
      cluster_(cluster),
      output_(output),
      pool_(pool),
      news_(pool),
      slot_count_(share != nullptr ? share->slot_count() : 0),
      with_features_(pool),
      features_(pool, model_->inputs * sizeof(float)),
      refreshed_(pool),
      embeddings_(pool, model_->outputs() * sizeof(float)),
      outgoing_(divide_up(largest_row(*model_), sizeof(double))),
      incoming_(outgoing_.size()) {
  if (cluster != nullptr && largest_row(*model_) > 60 * kKiB)
    throw InputError(
        model_->name +
        ": on several ranks, a layer can be about 7,000 wide; stream it on one machine");
  for (const DenseStage& stage : stages_) {
    if (stage.prepares == nullptr) continue;
    layers_.emplace_back(pool, stage, edges, slot_count_);
    foreign_.emplace_back(pool, layers_.back().rule.summary_bytes());
  }
}

bool Embedder::normalizes() const {
  return std::ranges::any_of(layers_,
                             [](const LayerState& layer) { return layer.rule.normalizes(); });
}

uint64_t Embedder::repairs() const {
  uint64_t total = 0;
  for (const LayerState& layer : layers_) total += layer.repairs;
  return total;
}

uint64_t Embedder::followed_edges() const {
  uint64_t total = 0;
  for (const LayerState& layer : layers_) total += layer.followed_edges;
  return total;
}

Vertex Embedder::slot_of(Vertex vertex) {
  if (share_ == nullptr) return vertex;
  const Vertex slot = share_->slot_of(vertex);
  slot_count_ = share_->slot_count();
  return slot;
}

void Embedder::cover(Vertex vertices) {
  news_.cover(vertices);
  if (share_ != nullptr) share_->cover();
  for (size_t layer = 0; layer < layers_.size(); ++layer) {
    layers_[layer].cover(vertices);
    if (cluster_ != nullptr) foreign_[layer].places.cover(vertices * cluster_->size());
  }
}

void Embedder::take(const EdgeNews& news) {
  const Vertex source = slot_of(news.source);
  LiveEdge before = news.before;
  LiveEdge after = news.after;
  before.neighbor = after.neighbor = slot_of(after.neighbor);
  if (share_ != nullptr) {
    expect_well_formed(news.target_master < cluster_->size());
    share_->set_master(after.neighbor, news.target_master);
    share_->edges.put(source, after);
  }
  if (!built_) return;
  for (LayerState& layer : layers_) layer.change_edge(source, before, after);
}

void Embedder::take(const VertexNews& news, std::span<const float> features) {
  const Vertex slot = slot_of(news.vertex);
  slot_count_ = std::max(slot_count_, slot + 1);
  if (share_ != nullptr) share_->set_master(slot, static_cast<uint32_t>(rank()));
  const VertexNews old = std::exchange(news_.at(slot), news);
  if (built_ && (old.ranks != news.ranks || old.scale != news.scale || old.loop != news.loop))
    refreshed_.push({slot, old.ranks != news.ranks});
  if (news.has_features == 0) return;
  std::ranges::copy(features, features_.write<float>(with_features_.size()));
  with_features_.push(slot);
}

void Embedder::open_exchange(size_t row_size,
                             std::function<void(size_t, Vertex, const void*)> take) {
  if (cluster_ == nullptr) return;
  exchange_.emplace(*cluster_, 1, [this, row_size, take = std::move(take)](size_t, Bytes records) {
    for (Unpacker in(records); !in.rest().empty();) {
      const auto [from, vertex] = in.get<std::array<Vertex, 2>>();
      expect_well_formed(from < cluster_->size() && vertex < kMostVertices);
      std::memcpy(incoming_.data(), in.get_bytes(row_size).data(), row_size);
      take(from, vertex, incoming_.data());
    }
  });
}

/// It may take what arrives meanwhile, so `row` must not lie in the pool.
void Embedder::send(size_t peer, Vertex vertex, const void* row, size_t row_size) {
  const std::array head{static_cast<Vertex>(rank()), vertex};
  std::byte* record = exchange_->append(0, peer, sizeof(head) + row_size);
  store(record, head);
  std::memcpy(record + sizeof(head), row, row_size);
}

void Embedder::close_exchange() {
  if (exchange_) exchange_->finish();
  exchange_.reset();
}

/// To the vertex's replicas.
void Embedder::send_message(size_t layer, Vertex slot) {
  if (cluster_ == nullptr) return;
  PagedRows& messages = layers_[layer].messages;
  std::memcpy(outgoing_.data(), messages.read(slot), messages.row_size());
  const VertexNews news = news_.get(slot);
  for (size_t peer = 0; peer < cluster_->size(); ++peer) {
    if (peer != rank() && (news.ranks >> peer & 1) != 0)
      send(peer, news.vertex, outgoing_.data(), messages.row_size());
  }
}

void Embedder::refresh(size_t layer, Vertex slot, bool has_new_replica) {
  LayerState& state = layers_[layer];
  bool differs = false;
  if (state.rule.normalizes()) {
    auto& message = *static_cast<Message*>(
        std::memcpy(outgoing_.data(), state.messages.read(slot), state.messages.row_size()));
    message.scale = news_.get(slot).scale;
    differs = state.set_message(state.add_places(1), slot, message, true);
  }
  if (differs || has_new_replica) send_message(layer, slot);
}

void Embedder::aggregate(size_t layer, Vertex slot, std::span<float> gathered, double* scratch) {
  LayerState& state = layers_[layer];
  const AggregatorRule& rule = state.rule;
  Summary& local = *state.summaries.write<Summary>(slot);
  local.queued = false;
  constexpr Message kUnscaled{1, 0};
  if (cluster_ == nullptr && !rule.has_own_loop()) return rule.finish(local, kUnscaled, gathered);

  auto& all = *static_cast<Summary*>(std::memcpy(scratch, &local, state.summaries.row_size()));
  for (size_t peer = 0; cluster_ != nullptr && peer < cluster_->size(); ++peer) {
    if (const uint64_t place = foreign_[layer].places.get(slot * cluster_->size() + peer);
        place != 0)
      rule.merge(all, *foreign_[layer].rows.read<Summary>(place - 1));
  }
  const double loop = rule.normalizes() ? news_.get(slot).loop : 1;
  const Message& own = *state.messages.read<Message>(slot);
  if (rule.has_own_loop()) rule.reduce(all, own, own, {loop});
  rule.finish(all, own, gathered);
}

/// For the vertices from this `place` of the round on.
void Embedder::run_batch(size_t stage, RoundStart start, size_t place, size_t count) {
  check_interrupt();
  const auto slots = std::span(round_).subspan(place, count);
  Batch input(slots.size(), stage == 0 ? model_->inputs : layers_[stage - 1].rule.shape.gathered);
  Batch kept(slots.size(), stage == 0 ? 0 : stages_[stage - 1].kept_columns);
  std::vector<double> scratch(outgoing_.size());
  for (size_t i = 0; i < slots.size(); ++i) {
    if (stage == 0) {
      std::copy_n(features_.read<float>(start.features + place + i), input.columns,
                  input.row(i).data());
      continue;
    }
    aggregate(stage - 1, slots[i], input.row(i), scratch.data());
    std::copy_n(layers_[stage - 1].kept.read<float>(slots[i]), kept.columns, kept.row(i).data());
  }
  const Prepared made = stages_[stage].apply(std::move(input), kept);
  for (size_t i = 0; i < slots.size(); ++i) {
    if (stage < layers_.size()) {
      LayerState& state = layers_[stage];
      std::ranges::copy(made.kept.row(i), state.kept.write<float>(slots[i]));
      auto& message = *reinterpret_cast<Message*>(scratch.data());
      state.rule.fill(message, made.message.row(i), made.kept.row(i));
      message.scale = state.rule.normalizes() ? news_.get(slots[i]).scale : 1;
      differs_[place + i] =
          state.set_message(start.change + place + i, slots[i], message, true) ? 1 : 0;
    } else if (output_ != nullptr) {
      differs_[place + i] = output_->keep(vertex_at(slots[i]), made.message.row(i)) ? 1 : 0;
    } else {
      std::ranges::copy(made.message.row(i), embeddings_.write<float>(place + i));
    }
  }
}

/// In the first stage, the round's features start at `first`. In the others it is in order of
/// stripe.
void Embedder::run_round(size_t stage, uint64_t first) {
  const bool is_last = stage == layers_.size();
  const RoundStart start{first, is_last ? 0 : layers_[stage].add_places(round_.size())};
  differs_.assign(round_.size(), 1);
  const auto run = [&](size_t begin, size_t end) {
    for (; begin < end; begin += batch_size_)
      run_batch(stage, start, begin, std::min(batch_size_, end - begin));
  };
  const auto place_of = [&](uint64_t stripe) {
    return static_cast<size_t>(std::ranges::lower_bound(round_, stripe, {}, stripe_of) -
                               round_.begin());
  };
  if (round_.size() <= batch_size_) {
    run(0, round_.size());
  } else {
    cover(slot_count_);
    output_ != nullptr ? output_->cover() : embeddings_.cover(round_.size());
    stage == 0 ? pool_.share(round_.size(), 0, run)
               : pool_.share(kStripes, 0, [&](uint64_t begin, uint64_t end) {
                   run(place_of(begin), place_of(end));
                 });
  }
  for (size_t i = 0; i < round_.size(); ++i) {
    if (differs_[i] == 0) continue;
    if (!is_last) {
      send_message(stage, round_[i]);
    } else if (output_ != nullptr) {
      output_->report_change(vertex_at(round_[i]));
    } else {
      std::memcpy(outgoing_.data(), embeddings_.read(i), embeddings_.row_size());
      send(0, vertex_at(round_[i]), outgoing_.data(), embeddings_.row_size());
    }
  }
  round_.clear();
}

void Embedder::run_stage(size_t stage) {
  if (stage < layers_.size()) {
    open_exchange(
        layers_[stage].messages.row_size(), [this, stage](size_t, Vertex vertex, const void* row) {
          LayerState& state = layers_[stage];
          const Vertex slot = slot_of(vertex);
          state.set_message(state.add_places(1), slot, *static_cast<const Message*>(row), false);
        });
  } else {
    open_exchange(model_->outputs() * sizeof(float),
                  [this](size_t, Vertex vertex, const void* row) {
                    expect_well_formed(rank() == 0);
                    if (output_->keep(vertex, {static_cast<const float*>(row), model_->outputs()}))
                      output_->report_change(vertex);
                  });
  }
  const size_t from_stripe = 2 * batch_size_;
  const auto add = [&](Vertex slot) {
    if (is_master(slot)) round_.push_back(slot);
  };
  if (stage == 0) {
    for (uint64_t first = 0; first < with_features_.size(); first += kStripes * from_stripe) {
      const uint64_t end = std::min(with_features_.size(), first + kStripes * from_stripe);
      for (uint64_t i = first; i < end; ++i) add(with_features_[i]);
      run_round(stage, first);
    }
    with_features_.clear();
  } else {
    StripedList& due = layers_[stage - 1].touched;
    bool has_more = true;
    for (uint64_t done = 0; has_more; done += from_stripe) {
      has_more = due.for_some(done, from_stripe, add);
      run_round(stage, 0);
    }
    due.clear();
  }
  for (uint64_t i = 0; stage < layers_.size() && i < refreshed_.size(); ++i) {
    const auto [slot, has_new_replica] = refreshed_[i];
    refresh(stage, slot, has_new_replica);
  }
  close_exchange();
}

/// Repairs the touched summaries, and passes those of replicas to their masters.
void Embedder::collect(size_t layer) {
  LayerState& state = layers_[layer];
  state.spread();
  if (!built_) state.build();
  state.repair();
  if (cluster_ == nullptr) return;
  const size_t size = state.summaries.row_size();
  open_exchange(size, [this, layer, size](size_t from, Vertex vertex, const void* row) {
    const Vertex slot = slot_of(vertex);
    Foreign& foreign = foreign_[layer];
    uint64_t& place = foreign.places.at(slot * cluster_->size() + from);
    if (place == 0) place = ++foreign.size;
    std::memcpy(foreign.rows.write(place - 1), row, size);
    layers_[layer].touch(slot);
  });
  state.touched.for_each([&](Vertex slot) {
    if (is_master(slot)) return;
    check_interrupt();
    state.summaries.write<Summary>(slot)->queued = false;
    const uint32_t master = share_->master_at(slot);
    if (master == GraphShare::kUnknownMaster) return;  // It is here only as a source.
    std::memcpy(outgoing_.data(), state.summaries.read(slot), size);
    send(master, vertex_at(slot), outgoing_.data(), size);
  });
  close_exchange();
}

void Embedder::settle() {
  if (share_ != nullptr) share_->edges.end_loading(slot_count_);
  const bool many_features = with_features_.size() * features_.row_size() > pool_.page_size();
  for (size_t stage = 0; stage < stages_.size(); ++stage) {
    run_stage(stage);
    if (stage == 0 && many_features) features_.clear();
    if (stage < layers_.size()) collect(stage);
  }
  refreshed_.clear();
  built_ = true;
}

}  // namespace windrow
