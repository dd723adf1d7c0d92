#include "windrow/engine/state/frontier.h"

#include <algorithm>

namespace windrow {
namespace {

/// As large as the bitmap: past that, walking the bitmap costs less than a word for each member.
size_t list_size(Vertex vertices) { return vertices / 32 + 1; }

}  // namespace

Frontier::Frontier(MemoryBudget& memory, Vertex vertices)
    : vertices_(vertices),
      bits_(memory, divide_up(vertices, 64)),
      list_(memory, list_size(vertices)) {}

uint64_t Frontier::cost(Vertex vertices) {
  return Buffer<uint64_t>::cost(divide_up(vertices, 64)) +
         Buffer<Vertex>::cost(list_size(vertices));
}

bool Frontier::any_in(Interval vertices) const {
  for (size_t word = vertices.begin / 64; word * 64 < vertices.end; ++word) {
    if (bits_[word] != 0 && (bits_[word] & word_mask(word, vertices)) != 0) return true;
  }
  return false;
}

size_t Frontier::pick(std::span<const Vertex> vertices, uint16_t* positions) const {
  const uint64_t* bits = bits_.data();
  size_t count = 0;
  size_t i = 0;
  // A hub's edges come in long runs, which one test settles.
  for (constexpr size_t kRun = 8; i < vertices.size();) {
    const size_t end = std::min(i + kRun, vertices.size());
    if (end - i == kRun && vertices[i] == vertices[end - 1]) {
      for (size_t j = 0; j < kRun; ++j) positions[count + j] = static_cast<uint16_t>(i + j);
      count += contains(vertices[i]) ? kRun : 0;
      i = end;
    }
    for (; i < end; ++i) {
      positions[count] = static_cast<uint16_t>(i);
      count += bits[vertices[i] / 64] >> vertices[i] % 64 & 1;
    }
  }
  return count;
}

void Frontier::add_all() {
  for (size_t word = 0; word < bits_.size(); ++word) bits_[word] = word_mask(word, {0, vertices_});
  recount();
}

void Frontier::intersect(const Frontier& other) {
  if (!listed()) {
    for (size_t word = 0; word < bits_.size(); ++word) bits_[word] &= other.bits_[word];
    return recount();
  }
  for (const Vertex vertex : list_.first(std::exchange(size_, 0))) {
    if (other.contains(vertex)) {
      list_[size_++] = vertex;
    } else {
      bits_[vertex / 64] &= ~(uint64_t{1} << vertex % 64);
    }
  }
}

void Frontier::clear() {
  if (listed()) {
    for (const Vertex vertex : list_.first(size_)) bits_[vertex / 64] = 0;
  } else {
    std::fill(bits_.begin(), bits_.end(), 0);
  }
  size_ = 0;
}

void Frontier::recount() {
  size_ = 0;
  for (const uint64_t word : bits_) size_ += word == 0 ? 0 : std::popcount(word);
  if (listed()) for_each_batch({0, vertices_}, list_.span(), [](std::span<const Vertex>) {});
}

std::span<const Vertex> Frontier::list() {
  const std::span<Vertex> members = list_.first(size_);
  if (!std::is_sorted(members.begin(), members.end())) std::sort(members.begin(), members.end());
  return members;
}

void Frontier::for_each_batch(Interval vertices, std::span<Vertex> buffer,
                              const std::function<void(std::span<const Vertex>)>& visit) const {
  size_t count = 0;
  for (size_t word = vertices.begin / 64; word * 64 < vertices.end; ++word) {
    for (uint64_t bits = bits_[word] & word_mask(word, vertices); bits != 0; bits &= bits - 1) {
      if (count == buffer.size()) visit(buffer.first(std::exchange(count, 0)));
      buffer[count++] = static_cast<Vertex>(word * 64 + std::countr_zero(bits));
    }
  }
  if (count > 0) visit(buffer.first(count));
}

}  // namespace windrow
