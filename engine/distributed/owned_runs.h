// A part's vertices and id indexes are mostly consecutive, so they travel as intervals.
#pragma once

#include "windrow/network/postings.h"
#include "windrow/storage/store/owner_map.h"

namespace windrow {

/// Posts ascending numbers as intervals.
class RunPoster {
 public:
  RunPoster(Postings& postings, size_t stream) : postings_(postings), stream_(stream) {}

  void add(Vertex number) {
    if (number != run_.end) {
      finish();
      run_.begin = number;
    }
    run_.end = number + 1;
  }
  void finish() {
    if (run_.size() > 0) postings_.put(stream_, run_);
  }

 private:
  Postings& postings_;
  size_t stream_;
  Interval run_;
};

/// Passes on what each part has posted, in ascending order. Together the parts must have each
/// number below `bound` once.
inline void merge_owned_runs(PostingReaders& readers, Vertex bound, const OwnerMap::TakeRun& take) {
  Vertex end = 0;
  readers.merge<Vertex>([&](size_t part, Vertex begin) {
    expect_well_formed(begin == end);
    end = readers.from[part].get<Vertex>();
    expect_well_formed(begin < end && end <= bound);
    take({begin, end}, part);
  });
  expect_well_formed(end == bound);
}

}  // namespace windrow
