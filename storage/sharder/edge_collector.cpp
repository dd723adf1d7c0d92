#include "windrow/storage/sharder/edge_collector.h"

#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {

EdgeCollector::EdgeCollector(Workspace& workspace, uint64_t memory, IdReading id_reading)
    : edges(std::make_unique<EdgeSpill>(workspace, Writers::kMany)),
      census(std::make_unique<IdCensus>(workspace, memory)),
      workspace_(workspace),
      memory_(memory),
      id_reading_(id_reading),
      listed_(workspace) {
  if (id_reading == IdReading::kText) turn_to_text();
}

void EdgeCollector::preview_edges(const RecordBatch& batch) {
  const std::shared_lock lock(turning_);
  edges->write_behind();
  if (dictionary_) return dictionary_->preview(batch);
  if (batch.id_type == IdType::kText) return;
  locality.observe(batch.ids);
  census->count(batch.ids);
}

void EdgeCollector::admit(const RecordBatch& batch) {
  if (batch.keeps_text) id_reading_ = IdReading::kText;
  if (dictionary_ || batch.ids.empty()) return;
  if (batch.id_type == IdType::kText && id_reading_ == IdReading::kInteger)
    throw InputError("the id " + excerpt(batch.text_at(batch.ids[0])) +
                     " or one near it is text; leave out " + option("ids", "integer"));
  if (batch.id_type != IdType::kText) {
    if (std::accumulate(batch.ids.begin(), batch.ids.end(), Id{0}, std::bit_or()) <= INT64_MAX)
      return;
    if (!top_bit_means_) top_bit_means_ = batch.id_type;
    if (top_bit_means_ == batch.id_type) return;
    allow_both_signs();
  }
  turn_to_text();
}

void EdgeCollector::allow_both_signs() const {
  if (id_reading_ != IdReading::kInteger) return;
  throw InputError(
      "the input has negative ids and ids of 2^63 or more, which do not fit one integer type; "
      "pass " +
      option("ids", "text"));
}

IdType EdgeCollector::agree_on_ids(const std::function<IdKinds(IdKinds)>& of_all) {
  const IdKinds texts = dictionary_ ? dictionary_->kinds() : IdKinds();
  const IdKinds all = of_all({texts.text || id_reading_ == IdReading::kText,
                              texts.negative || top_bit_means_ == IdType::kSigned,
                              texts.huge || top_bit_means_ == IdType::kUnsigned});
  if (!all.text && !(all.negative && all.huge))
    return all.huge ? IdType::kUnsigned : IdType::kSigned;
  if (!all.text) allow_both_signs();
  id_reading_ = IdReading::kText;
  if (!dictionary_) turn_to_text();
  return IdType::kText;
}

void EdgeCollector::turn_to_text() {
  const std::lock_guard lock(turning_);
  census.reset();
  dictionary_.emplace(workspace_, memory_ / 8 * 7);
  edges->replace_ends([&](std::span<Id> ends) {
    dictionary_->issue({.ids = ends, .id_type = top_bit_means_.value_or(IdType::kSigned)}, ends);
  });
}

std::span<const Id> EdgeCollector::tickets_of(const RecordBatch& batch) {
  tickets_.resize(batch.ids.size());
  dictionary_->issue(batch, tickets_);
  return tickets_;
}

void EdgeCollector::add_edges(const RecordBatch& batch) {
  admit(batch);
  std::vector<EdgeType> types;
  for (const uint64_t name : batch.types) types.push_back(types_.number(batch.text_at(name)));
  edges->append(dictionary_ ? tickets_of(batch) : batch.ids, batch.weights, types);
}

void EdgeCollector::add_vertices(const RecordBatch& batch) {
  admit(batch);
  if (dictionary_) {
    tickets_of(batch);
  } else {
    listed_.append(batch.ids);
  }
}

void EdgeCollector::declare_vertices(Id first, uint64_t count) {
  // Each takes at least this much of the scratch files in which the vertices are numbered.
  require_space(*workspace_.files, workspace_.temp_folder(), count * sizeof(Id),
                "a graph of " + counted(count, "vertex", "vertices"));
  declared_[first] = std::max(declared_[first], count);
}

void EdgeCollector::for_each_lone_id(const std::function<void(std::span<const Id>)>& visit) const {
  std::vector<Id> buffer(kBlockSize);
  listed_.read_pieces(0, listed_.size(), buffer, [&](uint64_t, std::span<Id> ids) { visit(ids); });
  for (const auto& [first, count] : declared_) {
    for (uint64_t done = 0; done < count; done += buffer.size()) {
      check_interrupt();
      std::iota(buffer.begin(), buffer.end(), first + done);
      visit(std::span(buffer).first(std::min<uint64_t>(buffer.size(), count - done)));
    }
  }
}

void EdgeCollector::finish(StoreBuilder& builder) {
  const IdType integers = builder.manifest.id_type = top_bit_means_.value_or(IdType::kSigned);
  const auto count = [&](std::span<const Id> ids) { census->count(ids); };
  if (dictionary_) {
    for_each_lone_id(
        [&](std::span<const Id> ids) { tickets_of({.ids = ids, .id_type = integers}); });
    dictionary_->resolve(builder, id_reading_ != IdReading::kText);
    workspace_.progress->begin("translating ids", edges->size(), Progress::Unit::kEdges);
    census = std::make_unique<IdCensus>(workspace_, memory_);
    locality.reset();
    edges->replace_ends([&](std::span<Id> ends) { dictionary_->redeem(ends); },
                        [&](std::span<const Id> ends) {
                          locality.observe(ends);
                          count(ends);
                          workspace_.progress->advance(ends.size() / 2);
                        },
                        dictionary_->redeems_in_any_order());
    dictionary_->for_each_id(count);
    dictionary_.reset();
  } else {
    for_each_lone_id(count);
  }
  edges->finish();
  edges->type_places = types_.sort(builder.manifest.edge_types);
}

}  // namespace windrow
