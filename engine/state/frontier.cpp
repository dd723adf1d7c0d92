#include "windrow/engine/state/frontier.h"

#include <algorithm>

#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/storage/sort/records.h"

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
  remove_if([&](Vertex vertex) { return !other.contains(vertex); });
}

void Frontier::intersect(const Frontier& other, Frontier& rest) {
  if (!listed()) {
    for (size_t word = 0; word < bits_.size(); ++word)
      rest.bits_[word] |= bits_[word] & ~other.bits_[word];
    rest.recount();
    return intersect(other);
  }
  for (const Vertex vertex : list_.first(std::exchange(size_, 0))) {
    if (other.contains(vertex)) {
      list_[size_++] = vertex;
    } else {
      bits_[vertex / 64] &= ~(uint64_t{1} << vertex % 64);
      rest.add(vertex);
    }
  }
}

void Frontier::remove_if(const std::function<bool(Vertex)>& leaves) {
  if (!listed()) {
    for (size_t word = 0; word < bits_.size(); ++word) {
      for (uint64_t bits = bits_[word]; bits != 0; bits &= bits - 1) {
        if (leaves(static_cast<Vertex>(64 * word + std::countr_zero(bits))))
          bits_[word] ^= bits & -bits;
      }
    }
    return recount();
  }
  for (const Vertex vertex : list_.first(std::exchange(size_, 0))) {
    if (!leaves(vertex)) {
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

void Frontier::Adder::flush() {
  if (count_ == 0) return;
  const uint64_t place = windrow::add_shared(set_.size_, count_);
  if (place + count_ <= set_.list_.size()) std::copy_n(added_.data(), count_, &set_.list_[place]);
  count_ = 0;
}

void Frontier::visit_batches(size_t workers, size_t batch, const BatchVisitor& visit,
                             bool clears) const {
  if (listed()) {
    parallel_ranges(workers, size_, batch, [&](size_t worker, uint64_t begin, uint64_t end) {
      const std::span<const Vertex> members(&list_[begin], end - begin);
      visit(worker, members);
      if (!clears) return;
      for (const Vertex vertex : members) store_shared(bits_[vertex / 64], 0);
    });
  } else {
    const uint64_t words = divide_up(batch * bits_.size(), size_);
    parallel_ranges(workers, bits_.size(), words, [&](size_t worker, uint64_t begin, uint64_t end) {
      std::array<Vertex, 4 * kBlockSize> buffer;
      const Interval vertices{static_cast<Vertex>(64 * begin),
                              static_cast<Vertex>(std::min<uint64_t>(64 * end, vertices_))};
      for_each_batch(vertices, buffer,
                     [&](std::span<const Vertex> members) { visit(worker, members); });
      if (clears) std::fill_n(&bits_[begin], end - begin, 0);
    });
  }
}

void Frontier::sample(std::span<Vertex> members) const {
  size_t word = 0;
  for (size_t i = 0; i < members.size(); ++i) {
    if (listed()) {
      members[i] = list_[i * size_ / members.size()];
      continue;
    }
    word = std::max(word, i * bits_.size() / members.size());
    while (word < bits_.size() && bits_[word] == 0) ++word;
    members[i] = word < bits_.size()
                     ? static_cast<Vertex>(64 * word + std::countr_zero(bits_[word]))
                     : members[i - 1];
  }
}

void Frontier::recount() {
  size_ = 0;
  for (const uint64_t word : bits_) size_ += word == 0 ? 0 : std::popcount(word);
  if (listed()) for_each_batch({0, vertices_}, list_.span(), [](std::span<const Vertex>) {});
}

std::span<const Vertex> Frontier::list() {
  const std::span<Vertex> members = list_.first(size_);
  if (!std::is_sorted(members.begin(), members.end())) sort_vertices(members);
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
