#include "windrow/storage/store/prepared.h"

#include <fmt/core.h>

#include "windrow/base/error.h"

namespace windrow {

std::string prepared_path(const Store& store, PreparedKind kind) {
  const std::string print = fingerprint(store.manifest());
  return fmt::format("{}/{}.{}", store.path(), kPreparedNames[static_cast<size_t>(kind)],
                     print.substr(print.rfind(' ') + 1));
}

std::optional<Store> open_prepared(FileSystem& files, const Store& store, PreparedKind kind) {
  if (store.path().empty() || store.manifest().membership) return std::nullopt;
  const std::string path = prepared_path(store, kind);
  const auto exists = [&] {
    return files.kind(path + "/" + kManifestName) == FileSystem::Kind::kFile;
  };
  if (!exists()) return std::nullopt;
  try {
    Store copy(path, files);
    if (copy.manifest().vertices != store.manifest().vertices)
      throw_damaged(path, "it has other vertices than its store");
    return copy;
  } catch (const Error&) {
    if (exists()) throw;
    return std::nullopt;  // An update has just dropped it.
  }
}

}  // namespace windrow
