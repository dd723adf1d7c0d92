// The frame parser, and a server's services behind it. An input is what a client sends.
#include "require.h"
#include "windrow/base/sizes.h"
#include "windrow/network/client.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/served_graph.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/sharder/sharder.h"

namespace {

using namespace windrow;

/// The only part of a small graph, so that nothing is asked of another server.
Store make_part(Workspace& workspace, const TemporaryFolder& folder) {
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

/// A request for postings or vertices starts with the partition's label, which no seed can know. So
/// 0 means it.
void count_label_from(const Store& part, Blob& request) {
  if (request.size() < sizeof(uint64_t)) return;
  store(request.data(), load<uint64_t>(request.data()) + part.manifest().membership->partition);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static Workspace workspace(32 * kMiB, 1);
  static const TemporaryFolder folder(default_temp());
  static const Store part = make_part(workspace, folder);
  static Client nobody({}, {});
  static ServedGraph graph(workspace, part, {}, nobody, nullptr, 4 * kMiB);
  static const std::array<Handler, kServices> handlers = graph.handlers();
  MemoryBudget memory(1 * kMiB);
  ParameterService parameters(memory);

  const auto take = [&](Frame frame) {
    require(frame.body.size() <= kLargestFrame);
    if (frame.service >= Service::kPostings) count_label_from(part, frame.body);
    const Handler& handler = handlers.at(static_cast<size_t>(frame.service));
    try {
      if (frame.service == Service::kParameters) parameters.answer(frame.body);
      if (!handler || is_slow(frame)) return;
      const Blob reply = handler(frame.body);
      if (frame.service == Service::kQueries) unpack_lists(reply);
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
