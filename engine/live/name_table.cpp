#include "windrow/engine/live/name_table.h"

#include "windrow/base/random.h"
#include "windrow/storage/format/checksum.h"

namespace windrow {

uint64_t NameTable::hash_of(const VertexName& name) const {
  return is_text_ ? checksum(std::as_bytes(std::span(name.text))) : mix(name.id);
}

bool NameTable::has_text(Vertex vertex, std::string_view text) {
  const uint64_t entry = entries_.get(vertex);
  uint64_t next = entry >> 16;
  return static_cast<uint16_t>(entry) == text.size() &&
         std::ranges::all_of(text, [&](char c) { return texts_[next++] == c; });
}

std::optional<Vertex> NameTable::find(const VertexName& name) {
  const uint64_t hash = hash_of(name);
  for (uint64_t position = home_of(hash);; ++position) {
    const Slot slot = slots_->get(position);
    if (slot.vertex == 0) return std::nullopt;
    const auto vertex = static_cast<Vertex>(slot.vertex - 1);
    if (slot.hash == hash && (!is_text_ || has_text(vertex, name.text))) return vertex;
  }
}

void NameTable::insert(const Slot& slot) {
  uint64_t position = home_of(slot.hash);
  while (slots_->get(position).vertex != 0) ++position;
  slots_->at(position) = slot;
  end_ = std::max(end_, position + 1);
}

void NameTable::add(const VertexName& name, Vertex vertex) {
  entries_.at(vertex) = is_text_ ? texts_.size() << 16 | name.text.size() : name.id;
  for (const char c : name.text) texts_.push(c);
  insert({hash_of(name), vertex + uint64_t{1}});
  if (2 * ++size_ <= uint64_t{1} << bits_) return;
  ++bits_;
  const auto old = std::exchange(slots_, std::make_unique<PagedArray<Slot>>(pool_));
  for (uint64_t position = 0, end = std::exchange(end_, 0); position < end; ++position) {
    if (const Slot slot = old->get(position); slot.vertex != 0) insert(slot);
  }
}

VertexName NameTable::name_of(Vertex vertex) {
  const uint64_t entry = entries_.get(vertex);
  if (!is_text_) return {entry};
  text_.resize(static_cast<uint16_t>(entry));
  for (size_t i = 0; i < text_.size(); ++i) text_[i] = texts_[(entry >> 16) + i];
  return {0, text_};
}

}  // namespace windrow
