// The frame parser, and a server's three services behind it. An input is what a client sends.
#include "require.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/network/client.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/query_service.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/sharder/sharder.h"

namespace {

using namespace windrow;

/// The only part of a small graph, so that nothing is asked of another server.
Store make_part(Workspace& workspace) {
  const TemporaryFolder folder(default_temp());
  OutputFile edges(workspace, folder / "edges");
  edges.write("a b 1\nb c 2\nc a 3\nc d 4\nd d 5\ne a 0\n");
  edges.commit();
  ShardOptions options;
  options.inputs = {folder / "edges"};
  options.reading.weighted = true;
  shard(workspace, options, folder / "graph");
  partition(workspace, Store(folder / "graph"), {1}, folder / "parts");
  return Store(folder / "parts/part-0");
}

/// PPR with a tiny alpha is slow, and no fault.
bool is_slow(const Frame& frame) {
  if (frame.service != Service::kQueries || frame.body.size() < sizeof(QuerySettings)) return false;
  const auto settings = load<QuerySettings>(frame.body.data());
  return (settings.reals[0] > 0 && settings.reals[0] < 0.1) ||
         (settings.kind == QueryKind::kWalk && settings.count > 100);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static Workspace workspace(32 * kMiB, 1);
  static const Store part = make_part(workspace);
  static Client nobody({}, {});
  static Engine engine(workspace, part, {.peers = peers_behind(nobody)});
  static QueryService queries(engine, nullptr, 4 * kMiB);
  static const Handler lists = serve_lists(engine, true);
  MemoryBudget memory(1 * kMiB);
  ParameterService parameters(memory);

  const auto take = [&](const Frame& frame) {
    require(frame.body.size() <= kLargestFrame);
    try {
      if (frame.service == Service::kLists) lists(frame.body);
      if (frame.service == Service::kParameters) parameters.answer(frame.body);
      if (frame.service == Service::kQueries && !is_slow(frame))
        unpack_lists(queries.answer(frame.body));
    } catch (const Error&) {
      return;
    }
  };
  FrameParser parser;
  try {
    for (Bytes rest = std::as_bytes(std::span(data, size)); !rest.empty();) {
      const MutableBytes room = parser.room();
      const size_t piece = std::min({room.size(), rest.size(), 1 + size % 5000});
      std::copy_n(std::exchange(rest, rest.subspan(piece)).begin(), piece, room.begin());
      parser.advance(piece, take);
    }
  } catch (const NetworkError&) {
    return 0;
  }
  return 0;
}
