#include "windrow/storage/sharder/edge_spill.h"

#include <array>

#include "windrow/base/parallel.h"

namespace windrow {

EdgeSpill::EdgeSpill(Workspace& workspace, Writers writers)
    : workspace_(workspace), writers_(writers), ends_(std::make_unique<Ends>(workspace, writers)) {
  make_buffers();
}

void EdgeSpill::make_buffers() {
  constexpr size_t kMostSpares = 4;
  const size_t size = stream_buffer_size<uint32_t>(workspace_.memory);
  buffer_ = Buffer<uint32_t>(workspace_.memory, size);
  while (writers_ == Writers::kMany && workspace_.threads > 1 &&
         spare_.size() < std::min(workspace_.threads, kMostSpares))
    spare_.emplace_back(workspace_.memory, size);
}

void EdgeSpill::append(std::span<const Id> ends, std::span<const double> weights,
                       std::span<const EdgeType> types) {
  if (!weights.empty()) {
    if (!weights_) weights_ = std::make_unique<Spill<double>>(workspace_);
    fill_weights_up_to(size());
    weights_->append(weights);
  }
  if (!types.empty()) {
    if (!types_) types_ = std::make_unique<Spill<EdgeType>>(workspace_);
    types_->append(types);
  }
  append_ends(ends);
}

void EdgeSpill::fill_weights_up_to(uint64_t edges) {
  while (weights_->size() < edges)
    weights_->append(
        std::vector<double>(std::min<uint64_t>(edges - weights_->size(), 4 * kBlockSize), 1));
}

void EdgeSpill::append_ends(std::span<const Id> ends) {
  while (!ends.empty() && ends_->wide.size() == 0) {
    const size_t count = std::min(ends.size(), buffer_.size() - buffered_);
    uint32_t* out = buffer_.data() + buffered_;
    Id bits = 0;
    for (size_t i = 0; i < count; ++i) {
      bits |= ends[i];
      out[i] = static_cast<uint32_t>(ends[i]);
    }
    if (bits > UINT32_MAX) break;
    buffered_ += count;
    ends = ends.subspan(count);
    if (buffered_ == buffer_.size()) pass_buffer_on();
  }
  ends_->wide.append(ends);
}

void EdgeSpill::pass_buffer_on() {
  const uint64_t position = ends_->narrow.reserve(std::exchange(buffered_, 0));
  if (const std::lock_guard lock(passing_); !spare_.empty()) {
    full_.push_back({position, std::exchange(buffer_, std::move(spare_.back()))});
    return spare_.pop_back();
  }
  ends_->narrow.write(position, buffer_.span());
}

void EdgeSpill::write_behind() {
  for (std::unique_lock lock(passing_); !full_.empty();) {
    FullBuffer full = std::move(full_.back());
    full_.pop_back();
    lock.unlock();
    ends_->narrow.write(full.position, full.ends.span());
    lock.lock();
    spare_.push_back(std::move(full.ends));
  }
}

void EdgeSpill::flush() {
  write_behind();
  ends_->narrow.append(buffer_.first(std::exchange(buffered_, 0)));
}

void EdgeSpill::replace_ends(const std::function<void(std::span<Id>)>& change,
                             const std::function<void(std::span<const Id>)>& observe,
                             bool in_any_order) {
  flush();
  const uint64_t edges = size();
  const auto old = std::exchange(ends_, std::make_unique<Ends>(workspace_, writers_));
  const size_t size = stream_buffer_size<Id>(workspace_.memory);
  const size_t workers = std::min<size_t>(workspace_.threads, in_any_order ? 16 : 2);
  const Buffer<Id> buffers(workspace_.memory, workers * size);
  if (buffer_.size() == 0) make_buffers();
  std::vector<std::span<Id>> pieces(workers);
  uint64_t first = 0;
  const Pipeline pipeline{[&](size_t worker) {
                            const auto ends = pieces[worker] = buffers.span().subspan(
                                worker * size, std::min<uint64_t>(size, 2 * (edges - first)));
                            old->read(first, ends);
                            old->discard(first, ends.size() / 2);
                            first += ends.size() / 2;
                            if (!in_any_order) change(ends);
                            return !ends.empty();
                          },
                          [&](size_t worker) {
                            if (in_any_order) change(pieces[worker]);
                            if (observe) observe(pieces[worker]);
                            write_behind();
                          },
                          [&](size_t worker) { append_ends(pieces[worker]); }};
  pipeline.run(workers);
}

void EdgeSpill::finish() {
  flush();
  buffer_ = {};
  spare_.clear();
  if (weights_) fill_weights_up_to(size());
}

void EdgeSpill::Ends::read(uint64_t first, std::span<Id> ends) const {
  uint64_t position = 2 * first;
  std::array<uint32_t, 16384> buffer;
  const uint64_t narrow_end = std::min(position + ends.size(), narrow.size());
  narrow.read_pieces(position, narrow_end, buffer, [&](uint64_t, std::span<uint32_t> piece) {
    std::copy(piece.begin(), piece.end(), ends.begin());
    ends = ends.subspan(piece.size());
    position += piece.size();
  });
  if (!ends.empty()) wide.read(position - narrow.size(), ends);
}

void EdgeSpill::Ends::discard(uint64_t first, uint64_t count) const {
  const uint64_t end = 2 * (first + count);
  const uint64_t middle = std::clamp(narrow.size(), 2 * first, end);
  narrow.advise(2 * first, middle - 2 * first, File::Advice::kDiscard);
  wide.advise(middle - narrow.size(), end - middle, File::Advice::kDiscard);
}

void EdgeSpill::read_weights(uint64_t first, std::span<double> weights) const {
  if (weights_) return weights_->read(first, weights);
  std::fill(weights.begin(), weights.end(), 1);
}

void EdgeSpill::read_types(uint64_t first, std::span<EdgeType> types) const {
  types_->read(first, types);
  for (EdgeType& type : types) type = type_places[type];
}

void EdgeSpill::discard(uint64_t first, uint64_t count) const {
  ends_->discard(first, count);
  if (weights_) weights_->advise(first, count, File::Advice::kDiscard);
}

}  // namespace windrow
