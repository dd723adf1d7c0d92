#include "windrow/engine/scan/scanner.h"

#include <array>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/storage/store/shard_stream.h"

namespace windrow {

class Scanner::Worker {
 public:
  Worker(Workspace& workspace, const Manifest& manifest, ScanPlan& plan, TaskCounter& counter,
         bool allow_uring)
      : progress_(*workspace.progress),
        manifest_(manifest),
        plan_(plan),
        prefetcher_(workspace, plan, counter, allow_uring) {
    if (!plan.changes) return;
    changes_.emplace(workspace, *plan.changes);
    merger_.emplace(std::span(&kWeightColumn, plan.files.size() - 1));
  }

  [[nodiscard]] std::string backend() const { return prefetcher_.backend(); }

  void run(size_t number, const Scan& scan, const std::vector<bool>& wanted,
           const std::atomic<bool>& failed) {
    while (const ScanTask* task = failed ? nullptr : prefetcher_.next_task()) {
      size_t next_segment = task->first_segment;
      for (size_t i = task->first_shard; i < task->end_shard; ++i) {
        check_interrupt();
        const Shard& shard = manifest_.shards[i];
        const ShardVisit visit{number, i, shard.targets};
        const bool visited = !scan.wants_shard || scan.wants_shard(i);
        if (visited && scan.begin) scan.begin(visit);
        uint64_t edges = 0;
        const bool merges = visited && changes_ && changes_->seek_shard(i);
        if (merges) merger_->begin(shard.targets.begin, shard.targets.size());
        for (uint64_t block = shard.first_block; block < shard.end_block; ++block) {
          if (segment_ == nullptr) enter(plan_.segments[next_segment++]);
          if (wanted.empty() || wanted[block]) {
            decode(block, i, merges);
            if (merges) {
              merger_->feed(edges_, {weights_.data()});
              while (merger_->fill(*changes_)) visit_merged(scan, visit);
            } else {
              scan.edges(visit, block_of(edges_, weights_.data()));
            }
            edges += edges_.size;
          }
          if (block + 1 == segment_->end_block) leave();
        }
        if (merges) {
          merger_->feed_end();
          while (merger_->fill(*changes_)) visit_merged(scan, visit);
          if (merger_->edges().size > 0) visit_merged(scan, visit);
        }
        if (visited && scan.end) scan.end(visit);
        progress_.advance(edges);
      }
    }
  }

 private:
  void enter(Segment& segment) {
    check_interrupt();
    segment_ = &segment;
    blocks_ = prefetcher_.acquire();
    if (segment.cache == nullptr || segment.loaded || blocks_.memory == nullptr) return;
    for (size_t which = 0; which < plan_.files.size(); ++which) {
      for (uint64_t block = segment.first_block; block < segment.end_block; ++block) {
        plan_.files[which].blocks->verify(plan_.files[which].index[block], stored(which, block));
      }
    }
    segment.loaded = true;
  }

  void leave() {
    segment_ = nullptr;
    prefetcher_.release();
  }

  [[nodiscard]] Bytes stored(size_t which, uint64_t block) const {
    return stored_block(plan_.files, blocks_.first_block, blocks_.end_block, blocks_.memory, which,
                        block);
  }

  Bytes content(size_t which, uint64_t block) {
    const BlockFile& file = *plan_.files[which].blocks;
    const BlockLocation& location = plan_.files[which].index[block];
    const Bytes bytes = stored(which, block);
    if (!segment_->loaded) file.verify(location, bytes);
    return expander_.content(file, location, bytes);
  }

  [[noreturn]] void throw_malformed(size_t which, uint64_t block) const {
    plan_.files[which].blocks->throw_malformed(plan_.files[which].index[block]);
  }

  /// Edges that are to be merged may have vertices that are gone.
  void decode(uint64_t block, size_t shard, bool merges) {
    const BlockEntry& entry = plan_.files[0].index[block].entry;
    const Vertex width = manifest_.stored_shards()[shard].targets.size();
    if (entry.last >= manifest_.stored_vertices() ||
        !decode_shard_block(content(0, block), entry.first, entry.last, width, edges_) ||
        (!merges && !fits_shard(manifest_, shard, edges_))) {
      throw_malformed(0, block);
    }
    if (plan_.files.size() > 1 && !decode_weights(content(1, block), edges_.size, weights_))
      throw_malformed(1, block);
  }

  [[nodiscard]] EdgeBlock block_of(const EdgeArrays& edges, const double* weights) const {
    return {{edges.sources.data(), edges.size},
            {edges.targets.data(), edges.size},
            {weights, plan_.files.size() > 1 ? edges.size : 0}};
  }

  void visit_merged(const Scan& scan, const ShardVisit& visit) {
    if (!fits_shard(manifest_, visit.shard, merger_->edges())) plan_.changes->throw_mismatch();
    scan.edges(visit, block_of(merger_->edges(), merger_->values().weights()));
  }

  EdgeArrays edges_;
  std::array<double, kBlockSize> weights_;
  Progress& progress_;
  const Manifest& manifest_;
  ScanPlan& plan_;
  Prefetcher prefetcher_;
  BlockExpander expander_;
  Segment* segment_ = nullptr;
  LoadedBlocks blocks_;
  std::optional<ChangeCursor> changes_;
  std::optional<EdgeMerger> merger_;
};

Scanner::Scanner(Workspace& workspace, const Store& store, const IoOptions& options, bool weights,
                 bool once)
    : manifest_(store.manifest()), plan_(workspace, store, options, weights, once) {
  while (workers_.size() < plan_.workers) {
    workers_.push_back(std::make_unique<Worker>(workspace, store.manifest(), plan_, counter_,
                                                options.allow_uring));
  }
}

Scanner::~Scanner() = default;

IoReport Scanner::report() const {
  return {workers_[0]->backend(), plan_.files[0].direct != nullptr, plan_.cache.size()};
}

void Scanner::select_blocks(const Scan& scan) {
  const Buffer<BlockLocation>& index = plan_.files[0].index;
  counter_.wanted.assign(index.size(), false);
  for (size_t shard = 0; shard < manifest_.shards.size(); ++shard) {
    if (scan.wants_shard && !scan.wants_shard(shard)) continue;
    for (uint64_t block = manifest_.shards[shard].first_block;
         block < manifest_.shards[shard].end_block; ++block) {
      const BlockEntry& entry = index[block].entry;
      const Interval own = manifest_.shards[shard].targets;
      if (scan.inner_only && (entry.last < own.begin || entry.first >= own.end)) continue;
      // An entry out of range stays in, for the decoder to report.
      counter_.wanted[block] = !scan.wants_sources || entry.last >= manifest_.vertices ||
                               scan.wants_sources({entry.first, entry.last + 1});
    }
  }
}

void Scanner::run(const Scan& scan) {
  const bool selective = scan.wants_shard || scan.wants_sources || scan.inner_only;
  counter_.wanted.clear();
  if (selective) select_blocks(scan);
  counter_.pass_end += plan_.tasks.size();
  const bool read_ahead = scan.again && !selective && plan_.slots > 0;
  counter_.limit = counter_.pass_end + (read_ahead ? plan_.tasks.size() : 0);
  std::atomic<bool> failed = false;
  run_workers(workers_.size(), [&](size_t worker) {
    try {
      workers_[worker]->run(worker, scan, counter_.wanted, failed);
    } catch (...) {
      failed = true;
      throw;
    }
  });
}

}  // namespace windrow
