#include "windrow/programs/stream/lookups.h"

#include "windrow/base/sizes.h"

namespace windrow {

Blob answer_lookup(Stream& stream, Bytes request) {
  // The reply has the first so many that fit.
  const size_t most = divide_up(512 * kKiB, stream.look_up({}).columns * sizeof(float));
  std::vector<std::string> ids;
  for (Unpacker in(request); !in.rest().empty() && ids.size() < most;) ids.push_back(in.get_text());
  const Embeddings found = stream.look_up(ids);
  return Packer()
      .put(found.offset)
      .put(uint64_t{found.columns})
      .put_list(found.exist)
      .put_list(found.values)
      .take();
}

Embeddings look_up_remotely(Caller& server, std::span<const std::string> ids) {
  Embeddings all;
  do {
    Packer request;
    size_t asked = 0;
    for (; asked < ids.size() && request.blob.size() < kLargestFrame / 2; ++asked)
      request.put_list(std::string_view(ids[asked]).substr(0, kLongestTextId + 1));
    const Blob reply = server.call(0, Service::kEmbeddings, request.take()).get();
    Unpacker in(reply);
    const auto offset = in.get<uint64_t>();
    const auto columns = in.get<uint64_t>();
    if (all.exist.empty()) all = {offset, columns};
    const auto exist = in.get_list<uint8_t>();
    const auto values = in.get_list<float>();
    expect_well_formed(columns == all.columns && columns <= NpyMatrix::kMostColumns &&
                       exist.size() <= asked && (asked == 0 || !exist.empty()) &&
                       values.size() == exist.size() * columns);
    all.exist.insert(all.exist.end(), exist.begin(), exist.end());
    all.values.insert(all.values.end(), values.begin(), values.end());
    ids = ids.subspan(exist.size());
  } while (!ids.empty());
  return all;
}

}  // namespace windrow
