#include "windrow/storage/io/compressor.h"

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

constexpr size_t kMemberSize = 512 * kKiB;

uint64_t lane_cost(Codec codec) { return 2 * kMemberSize + compression_memory(codec); }

}  // namespace

Compressor::Compressor(Workspace& workspace, Codec codec,
                       std::function<void(std::string_view)> emit)
    : codec_(codec),
      emit_(std::move(emit)),
      lanes_(workspace.workers_for(workspace.memory.grant({Priority::kMinor}), lane_cost(codec))),
      reserved_(workspace.memory, lanes_ * lane_cost(codec) + kMemberSize) {}

void Compressor::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, kMemberSize - filling_.size());
    filling_.reserve(kMemberSize);
    filling_ += piece;
    bytes.remove_prefix(piece.size());
    if (filling_.size() == kMemberSize) start_member();
  }
}

void Compressor::finish() {
  if (!filling_.empty() || !has_member_) start_member();
  while (!members_.empty()) emit_oldest();
}

void Compressor::start_member() {
  if (members_.size() == lanes_) emit_oldest();
  has_member_ = true;
  members_.push_back(std::async(lanes_ > 1 ? std::launch::async : std::launch::deferred,
                                [codec = codec_, content = std::exchange(filling_, {})] {
                                  return compressed_member(codec, content);
                                }));
}

void Compressor::emit_oldest() {
  emit_(members_.front().get());
  members_.pop_front();
}

}  // namespace windrow
