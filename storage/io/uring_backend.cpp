#include <liburing.h>

#include <atomic>
#include <cerrno>
#include <functional>
#include <thread>

#include "windrow/base/error.h"
#include "windrow/storage/io/read_backend.h"

namespace windrow {
namespace {

/// liburing maps its rings behind ThreadSanitizer's back, so a new ring at the address of an old
/// one would seem to race with it.
void order_ring_lifetimes() {
#ifdef __SANITIZE_THREAD__
  static std::atomic<int> turns = 0;
  ++turns;
#endif
}

class UringBackend final : public ReadBackend {
 public:
  UringBackend(const io_uring& ring, MutableBytes arena) : ring_(ring) {
    const iovec whole{arena.data(), arena.size()};
    if (!arena.empty() && io_uring_register_buffers(&ring_, &whole, 1) == 0) registered_ = arena;
  }
  UringBackend(const UringBackend&) = delete;
  UringBackend& operator=(const UringBackend&) = delete;

  ~UringBackend() override {
    Completion ignored{};
    while (under_way_ > 0 && reap(ignored) == 0) {
    }
    order_ring_lifetimes();
    io_uring_queue_exit(&ring_);
  }

  [[nodiscard]] std::string name() const override { return "io_uring"; }

  void queue(size_t slot, File& file, uint64_t offset, MutableBytes into) override {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    if (entry == nullptr) throw IoError(file.name(), "queue a read", EBUSY);
    const auto length = static_cast<unsigned>(into.size());
    const std::less_equal<> not_after;
    if (not_after(registered_.data(), into.data()) &&
        not_after(into.data() + into.size(), registered_.data() + registered_.size())) {
      io_uring_prep_read_fixed(entry, file.descriptor(), into.data(), length, offset, 0);
    } else {
      io_uring_prep_read(entry, file.descriptor(), into.data(), length, offset);
    }
    entry->user_data = slot;
    ++under_way_;
  }

  // What the kernel does not take now stays queued, and `wait` offers it again.
  void submit() override { io_uring_submit(&ring_); }

  Completion wait() override {
    Completion completion{};
    if (const int code = reap(completion); code != 0) throw IoError("io_uring", "wait", code);
    // The kernel cancels the reads of a thread that exits, as a caller's may between two calls.
    if (completion.result == -ECANCELED) completion.result = -EAGAIN;
    return completion;
  }

 private:
  /// Returns 0 or an errno.
  int reap(Completion& completion) noexcept {
    io_uring_cqe* entry = nullptr;
    while (io_uring_peek_cqe(&ring_, &entry) != 0) {
      const int result = io_uring_submit_and_wait(&ring_, 1);
      if (result >= 0 || is_transient(-result) || result == -EBUSY) continue;
      // Reads that the kernel has taken still end, and must do so before their buffers are reused.
      if (under_way_ <= io_uring_sq_ready(&ring_)) return -result;
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    completion = {static_cast<size_t>(entry->user_data), entry->res};
    io_uring_cqe_seen(&ring_, entry);
    --under_way_;
    return 0;
  }

  io_uring ring_;
  MutableBytes registered_;
  size_t under_way_ = 0;
};

}  // namespace

std::unique_ptr<ReadBackend> make_uring_backend(size_t depth, MutableBytes arena) {
  io_uring ring{};
  if (io_uring_queue_init(static_cast<unsigned>(depth), &ring, 0) != 0) return nullptr;
  order_ring_lifetimes();
  // This feature came with Linux 5.6, as did the plain read operation.
  if ((ring.features & IORING_FEAT_RW_CUR_POS) == 0) {
    io_uring_queue_exit(&ring);
    return nullptr;
  }
  return std::make_unique<UringBackend>(ring, arena);
}

}  // namespace windrow
