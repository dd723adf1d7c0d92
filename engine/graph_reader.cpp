#include "windrow/engine/graph_reader.h"

#include "windrow/base/sizes.h"
#include "windrow/engine/scan/scanner.h"
#include "windrow/engine/state/paged_file.h"

namespace windrow {
namespace {

Vertex widest_of(const Manifest& graph) {
  Vertex widest = 1;
  for (const Shard& shard : graph.shards) widest = std::max(widest, shard.targets.size());
  return widest;
}

}  // namespace

GraphReader::GraphReader(Workspace& workspace, const Store& store, EngineOptions options)
    : workspace_(workspace),
      store_(store),
      options_(std::move(options)),
      root_(*this),
      family_(std::make_shared<std::vector<GraphReader*>>(1, this)),
      widest_interval_(widest_of(graph())),
      placement_(workspace, store, options_.peers) {
  if (placement_.is_lone_part() && !placement_.is_divided())
    others_ = placement_.peers().lists(*placement_.partition(), 0);
}

GraphReader::GraphReader(GraphReader& origin, std::unique_ptr<Store> store,
                         std::unique_ptr<Halos> halos, bool use_weights)
    : workspace_(origin.workspace_),
      derived_store_(std::move(store)),
      store_(*derived_store_),
      options_(origin.options_),
      root_(origin.root_),
      family_(origin.family_),
      widest_interval_(widest_of(graph())),
      placement_(origin.placement_, graph(), std::move(halos)) {
  options_.use_weights = use_weights;
  // A graph in scratch files was just written, and may never reach the disk.
  if (store_.path().empty()) options_.io.mode = IoMode::kBuffered;
  family_->push_back(this);
}

GraphReader::~GraphReader() { std::erase(*family_, this); }

void GraphReader::share_caches_with(GraphReader& other) {
  family_->push_back(&other);
  other.family_ = family_;
}

uint64_t GraphReader::least_memory(bool fetches) const {
  const bool opens = fetches && !lists_[0] && !lists_[1];
  return ScanPlan::least_memory(store_, weighted()) +
         (opens ? AdjacencyLists::least_memory(workspace_, store_, weighted()) : 0);
}

void GraphReader::empty_caches_until(const std::function<bool()>& enough) {
  for (GraphReader* reader : *family_) {
    if (enough()) return;
    reader->log();
    reader->scanner_.reset();
    for (const auto& lists : reader->lists_) {
      if (lists) lists->clear_cache();
    }
  }
}

void GraphReader::make_room(uint64_t bytes) {
  empty_caches_until([&] { return bytes <= workspace_.memory.available(); });
}

void GraphReader::close() {
  log();
  scanner_.reset();
  for (auto& lists : lists_) {
    if (lists && lists.get() == kept_open_) {
      lists->clear_cache();
    } else {
      lists.reset();
    }
  }
}

void GraphReader::prepare_scan(bool weights, bool caches) {
  if (scanner_ && scanner_->reads_weights() == weights) return;
  scanner_.reset();
  make_room(ScanPlan::least_memory(store_, weights) +
            workspace_.memory.standing_share({Priority::kMajor, 128 * kMiB}));
  scanner_ = std::make_unique<Scanner>(workspace_, store_, options_.io, weights, !caches);
}

void GraphReader::scan(const Scan& scan) {
  prepare_scan(scan.weights, !scan.once);
  ++root_.log_.scans;
  try {
    scanner_->run(scan);
  } catch (...) {
    scanner_.reset();
    throw;
  }
  if (!scan.once) return;
  log();
  scanner_.reset();
}

bool GraphReader::scans_weights() const { return scanner_ && scanner_->reads_weights(); }

AdjacencyLists& GraphReader::lists(bool weights) {
  weights = weights && weighted();
  std::unique_ptr<AdjacencyLists>& lists = lists_[weights ? 1 : 0];
  if (!lists) {
    make_room(AdjacencyLists::least_memory(workspace_, store_, weights) +
              workspace_.memory.standing_share({Priority::kMajor}));
    lists = std::make_unique<AdjacencyLists>(workspace_, store_, options_.io, weights);
    connect(*lists);
  }
  return *lists;
}

void GraphReader::follow_fetches() {
  for (const auto& lists : lists_) {
    if (!lists || !lists->cache_is_outdated()) continue;
    log();
    scanner_.reset();
    lists->clear_cache();
  }
}

size_t GraphReader::places_in_id_order() const {
  // METIS makes about two parts for each interval.
  const Manifest& named = named_store().manifest();
  return PagedFile::kUsualPlaces + (named.order == "metis" ? 3 * named.shards.size() : 0);
}

bool GraphReader::scans_from_disk() const { return scanner_ && !scanner_->caches_all(); }

void GraphReader::connect(AdjacencyLists& lists) const {
  if (graph().membership) lists.set_reach(placement_.partition()->core(), others_.get());
}

void GraphReader::set_other_parts(std::unique_ptr<OtherParts> others) {
  const auto before = std::exchange(others_, std::move(others));  // In use until they reconnect.
  if (others_) make_room(workspace_.memory.standing_share({Priority::kMajor}));
  for (const auto& lists : lists_) {
    if (lists) connect(*lists);
  }
}

RunLog& GraphReader::log() {
  if (this == &root_) {
    for (const auto& lists : lists_) {
      if (lists && log_.scans == 0 && lists->report().cached_bytes >= log_.io.cached_bytes)
        log_.io = lists->report();
    }
    if (scanner_) log_.io = scanner_->report();
  }
  return root_.log_;
}

}  // namespace windrow
