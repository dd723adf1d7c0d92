#include "windrow/programs/service/query_protocol.h"

namespace windrow {

Blob QueryRequest::pack() const {
  Packer out;
  out.put(settings).put_list(id_indexes).put_list(numbers);
  if (!among.empty()) out.put_list(among);
  if (settings.kind == QueryKind::kTypedSample) out.put_list(type_counts);
  for (const std::string& text : texts) out.put_list(text);
  return out.take();
}

QueryRequest QueryRequest::unpack(Bytes bytes) {
  Unpacker in(bytes);
  QueryRequest request{in.get<QuerySettings>(), in.get_list<int64_t>(), in.get_list<uint64_t>()};
  if (request.settings.kind == QueryKind::kNeighbors && !in.rest().empty())
    request.among = in.get_list<int64_t>();
  if (request.settings.kind == QueryKind::kTypedSample)
    request.type_counts = in.get_list<uint64_t>();
  while (!in.rest().empty()) request.texts.push_back(in.get_text());
  expect_well_formed(request.settings.kind <= QueryKind::kTypedSample &&
                     request.numbers.size() == request.id_indexes.size() &&
                     std::ranges::is_sorted(request.among));
  return request;
}

Lists only_among(std::span<const int64_t> wanted, Lists lists) {
  if (wanted.empty()) return lists;
  Lists kept;
  size_t item = 0;
  for (const int64_t end : std::span(lists.offsets).subspan(1)) {
    for (; item < static_cast<size_t>(end); ++item) {
      if (!std::ranges::binary_search(wanted, lists.items[item])) continue;
      kept.items.push_back(lists.items[item]);
      if (!lists.values.empty()) kept.values.push_back(lists.values[item]);
    }
    kept.offsets.push_back(static_cast<int64_t>(kept.items.size()));
  }
  return kept;
}

Blob pack_lists(const Lists& lists) {
  Packer out;
  out.blob.reserve(8 * (4 + lists.offsets.size() + lists.items.size() + lists.values.size() +
                        lists.missing.size()));
  return out.put_list(lists.offsets)
      .put_list(lists.items)
      .put_list(lists.values)
      .put_list(lists.missing)
      .take();
}

Lists unpack_lists(Bytes bytes) {
  Unpacker in(bytes);
  Lists lists{in.get_list<int64_t>(), in.get_list<int64_t>(), in.get_list<double>(),
              in.get_list<double>()};
  expect_well_formed(!lists.offsets.empty() && lists.offsets[0] == 0 &&
                     std::ranges::is_sorted(lists.offsets) &&
                     static_cast<size_t>(lists.offsets.back()) == lists.items.size() &&
                     (lists.values.empty() || lists.values.size() == lists.items.size()) &&
                     (lists.missing.empty() || lists.missing.size() + 1 == lists.offsets.size()));
  return lists;
}

void append_bytes(Lists& lists, Bytes bytes) {
  lists.items.push_back(static_cast<int64_t>(bytes.size()));
  const size_t first = lists.items.size();
  lists.items.resize(first + divide_up(bytes.size(), sizeof(int64_t)));
  std::ranges::copy(bytes, reinterpret_cast<std::byte*>(lists.items.data() + first));
  lists.offsets.push_back(static_cast<int64_t>(lists.items.size()));
}

Bytes bytes_in(const Lists& lists, size_t list) {
  Unpacker in(std::as_bytes(items_of(lists, list)));
  return in.get_bytes(in.get<uint64_t>());
}

std::span<const int64_t> items_of(const Lists& lists, size_t list) {
  return {lists.items.data() + lists.offsets[list], lists.items.data() + lists.offsets[list + 1]};
}

Lists flatten(const Shadows& shadows) {
  const auto& [members, edges] = shadows;
  Lists flat;
  flat.missing = members.missing;
  for (size_t root = 0; root + 1 < members.offsets.size(); ++root) {
    const auto own = items_of(members, root);
    const int64_t* starts = edges.offsets.data() + members.offsets[root];
    flat.items.push_back(static_cast<int64_t>(own.size()));
    flat.items.insert(flat.items.end(), own.begin(), own.end());
    for (size_t i = 0; i < own.size(); ++i) flat.items.push_back(starts[i + 1] - starts[i]);
    if (!edges.values.empty()) {
      flat.values.resize(flat.items.size());
      flat.values.insert(flat.values.end(), edges.values.data() + starts[0],
                         edges.values.data() + starts[own.size()]);
    }
    flat.items.insert(flat.items.end(), edges.items.data() + starts[0],
                      edges.items.data() + starts[own.size()]);
    flat.offsets.push_back(static_cast<int64_t>(flat.items.size()));
  }
  return flat;
}

Shadows unflatten(const Lists& lists) {
  Shadows shadows;
  auto& [members, edges] = shadows;
  members.missing = lists.missing;
  for (size_t root = 0; root + 1 < lists.offsets.size(); ++root) {
    const auto flat = items_of(lists, root);
    expect_well_formed(!flat.empty() && static_cast<uint64_t>(flat[0]) <= (flat.size() - 1) / 2);
    const auto count = static_cast<size_t>(flat[0]);
    const auto own = flat.subspan(1, count);
    const auto targets = flat.subspan(1 + 2 * count);
    members.items.insert(members.items.end(), own.begin(), own.end());
    members.offsets.push_back(static_cast<int64_t>(members.items.size()));
    for (const int64_t degree : flat.subspan(1 + count, count))
      edges.offsets.push_back(edges.offsets.back() + static_cast<uint32_t>(degree));
    edges.items.insert(edges.items.end(), targets.begin(), targets.end());
    expect_well_formed(static_cast<size_t>(edges.offsets.back()) == edges.items.size());
    if (lists.values.empty()) continue;
    const double* end = lists.values.data() + lists.offsets[root + 1];
    edges.values.insert(edges.values.end(), end - targets.size(), end);
  }
  return shadows;
}

}  // namespace windrow
