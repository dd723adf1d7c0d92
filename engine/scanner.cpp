#include "windrow/engine/scanner.h"

#include <array>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/storage/store/row_stream.h"

namespace windrow {

class Scanner::Worker {
 public:
  Worker(Workspace& workspace, const Manifest& manifest, ScanPlan& plan, Tickets& tickets,
         bool allow_uring)
      : progress_(*workspace.progress),
        manifest_(manifest),
        plan_(plan),
        prefetcher_(workspace, plan, tickets, allow_uring) {}

  [[nodiscard]] std::string backend() const { return prefetcher_.backend(); }

  void run(size_t number, const Scan& scan, const std::atomic<bool>& failed) {
    while (const ScanTask* task = failed ? nullptr : prefetcher_.next_task()) {
      size_t next_segment = task->first_segment;
      for (size_t i = task->first_shard; i < task->end_shard; ++i) {
        check_interrupt();
        const Shard& shard = manifest_.shards[i];
        const ShardVisit visit{number, i, shard.targets};
        if (scan.begin) scan.begin(visit);
        for (uint64_t block = shard.first_block; block < shard.end_block; ++block) {
          if (segment_ == nullptr) enter(plan_.segments[next_segment++]);
          scan.edges(visit, decode(block, shard));
          if (block + 1 == segment_->end_block) leave();
        }
        if (scan.end) scan.end(visit);
        progress_.advance(shard.edges);
      }
    }
  }

 private:
  void enter(Segment& segment) {
    check_interrupt();
    segment_ = &segment;
    const std::byte* memory = prefetcher_.acquire();
    for (size_t part = 0; part < plan_.parts.size(); ++part) {
      const SectorRange range = plan_.parts[part].range(segment.first_block, segment.end_block);
      cursors_[part] = memory + range.lead;
      memory += range.size();
    }
  }

  void leave() {
    if (segment_->cache != nullptr && !segment_->loaded) segment_->loaded = true;
    segment_ = nullptr;
    prefetcher_.release();
  }

  /// Blocks must be taken in order.
  Bytes content(size_t part, uint64_t block) {
    const BlockFile& file = *plan_.parts[part].blocks;
    const BlockLocation& location = plan_.parts[part].index[block];
    const Bytes stored(cursors_[part], location.entry.size);
    cursors_[part] += stored.size();
    if (!segment_->loaded) file.verify(location, stored);
    return expander_.content(file, location, stored);
  }

  [[noreturn]] void throw_malformed(size_t part, uint64_t block) const {
    plan_.parts[part].blocks->throw_malformed(plan_.parts[part].index[block]);
  }

  EdgeBlock decode(uint64_t block, const Shard& shard) {
    const BlockEntry& entry = plan_.parts[0].index[block].entry;
    if (entry.last >= manifest_.vertices ||
        !decode_shard_block(content(0, block), entry.first, entry.last, shard.targets.size(),
                            edges_)) {
      throw_malformed(0, block);
    }
    const bool weighted = plan_.parts.size() > 1;
    if (weighted && !decode_weights(content(1, block), edges_.size, weights_))
      throw_malformed(1, block);
    return {{edges_.sources.data(), edges_.size},
            {edges_.targets.data(), edges_.size},
            {weights_.data(), weighted ? edges_.size : 0}};
  }

  EdgeArrays edges_;
  std::array<double, kBlockSize> weights_;
  Progress& progress_;
  const Manifest& manifest_;
  ScanPlan& plan_;
  Prefetcher prefetcher_;
  BlockExpander expander_;
  Segment* segment_ = nullptr;
  std::array<const std::byte*, 2> cursors_{};
};

Scanner::Scanner(Workspace& workspace, const Store& store, const IoOptions& options, bool weights)
    : plan_(workspace, store, options, weights) {
  while (workers_.size() < plan_.workers) {
    workers_.push_back(std::make_unique<Worker>(workspace, store.manifest(), plan_, tickets_,
                                                options.allow_uring));
  }
}

Scanner::~Scanner() = default;

IoReport Scanner::report() const {
  return {workers_[0]->backend(), plan_.parts[0].direct != nullptr, plan_.cache.size()};
}

void Scanner::run(const Scan& scan) {
  tickets_.pass_end += plan_.tasks.size();
  tickets_.limit = tickets_.pass_end + (scan.again && plan_.slots > 0 ? plan_.tasks.size() : 0);
  std::atomic<bool> failed = false;
  run_workers(workers_.size(), [&](size_t worker) {
    try {
      workers_[worker]->run(worker, scan, failed);
    } catch (...) {
      failed = true;
      throw;
    }
  });
}

}  // namespace windrow
