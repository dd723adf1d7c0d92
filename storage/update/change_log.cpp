#include "windrow/storage/update/change_log.h"

namespace windrow {
namespace {

constexpr size_t kLogBlockSize = 16 * 1024;

}  // namespace

bool LogBuilder::put(Bytes bytes) {
  if (bytes.size() > bytes_.size() - size_) return false;
  std::ranges::copy(bytes, bytes_.data() + size_);
  size_ += bytes.size();
  return true;
}

bool LogBuilder::add(const Event& event) {
  const auto put_name = [&](const VertexName& name) {
    if (!text_ids_) return put(bytes_of(name.id));
    return put(bytes_of(static_cast<uint16_t>(name.text.size()))) &&
           put(std::as_bytes(std::span(name.text)));
  };
  return put(bytes_of(event.kind)) && put_name(event.ends[0]) &&
         (!event.is_edge() ||
          (put_name(event.ends[1]) && put(bytes_of(event.weight)) && put(bytes_of(event.type))));
}

void LogBuilder::write(StoreBuilder& builder) const {
  const auto writer = builder.create(StoreFile::kLog);
  BlockSealer sealer(builder.manifest.zstd);
  for (size_t first = 0; first < size_; first += kLogBlockSize) {
    const size_t size = std::min(kLogBlockSize, size_ - first);
    std::copy_n(&bytes_[first], size, sealer.content().data());
    writer->append(
        sealer.seal(size, static_cast<uint32_t>(first), static_cast<uint32_t>(first + size - 1)));
  }
  builder.finish(StoreFile::kLog, *writer);
}

void read_log(Workspace& workspace, const Store& store, const EventSink& sink) {
  const Manifest& graph = store.manifest();
  if (!graph.files.contains(StoreFile::kLog)) return;
  const auto expect_sound = [&](bool sound) {
    if (!sound) throw_damaged(store.file(StoreFile::kLog).file().name(), "an event is malformed");
  };
  std::string log;
  for (BlockStream blocks(workspace, store.file(StoreFile::kLog)); blocks.next();) {
    log.append(reinterpret_cast<const char*>(blocks.content().data()), blocks.content().size());
    expect_sound(log.size() <= LogBuilder::kLargestLog);
  }
  std::string_view rest = log;
  const auto take = [&](size_t size) {
    expect_sound(size <= rest.size());
    return std::exchange(rest, rest.substr(size)).substr(0, size);
  };
  const auto take_name = [&] {
    if (graph.id_type != IdType::kText) return VertexName{load<Id>(take(sizeof(Id)).data())};
    const std::string_view text = take(load<uint16_t>(take(sizeof(uint16_t)).data()));
    expect_sound(!text_id_fault(text));
    return VertexName{0, text};
  };
  while (!rest.empty()) {
    Event event{load<Event::Kind>(take(1).data())};
    event.ends[0] = take_name();
    if (event.is_edge()) {
      event.ends[1] = take_name();
      event.weight = load<double>(take(sizeof(double)).data());
      event.type = load<EdgeType>(take(sizeof(EdgeType)).data());
    }
    expect_sound(event.kind <= Event::Kind::kDeleteVertex &&
                 event.type < std::max<size_t>(graph.edge_types.size(), 1));
    sink(event);
  }
}

}  // namespace windrow
