#include "windrow/storage/update/change_log.h"

namespace windrow {
namespace {

constexpr size_t kLogBlockSize = 16 * 1024;

}  // namespace

void pack_event(const Event& event, IdType ids, std::string& bytes) {
  const auto put = [&](const auto& value) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof(value));
  };
  put(event.kind);
  for (const VertexName& name : std::span(event.ends).first(event.is_edge() ? 2 : 1)) {
    ids == IdType::kText ? put(static_cast<uint16_t>(name.text.size())) : put(name.id);
    if (ids == IdType::kText) bytes += name.text;
  }
  if (!event.is_edge()) return;
  put(event.weight);
  put(event.type);
}

bool LogBuilder::add(const Event& event) {
  event_.clear();
  pack_event(event, ids_, event_);
  if (event_.size() > bytes_.size() - size_) return false;
  std::memcpy(bytes_.data() + std::exchange(size_, size_ + event_.size()), event_.data(),
              event_.size());
  return true;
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
  if (!store.manifest().files.contains(StoreFile::kLog)) return;
  const std::string name = store.file(StoreFile::kLog).file().name();
  std::string log;
  for (BlockStream blocks(workspace, store.file(StoreFile::kLog)); blocks.next();) {
    log.append(reinterpret_cast<const char*>(blocks.content().data()), blocks.content().size());
    if (log.size() > LogBuilder::kLargestLog) throw_damaged(name, "an event is malformed");
  }
  unpack_events(log, store.manifest(), name, sink);
}

void unpack_events(std::string_view bytes, const Manifest& graph, const std::string& source,
                   const EventSink& sink) {
  const auto expect_sound = [&](bool sound) {
    if (!sound) throw_damaged(source, "an event is malformed");
  };
  std::string_view rest = bytes;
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
