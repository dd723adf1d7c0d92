#include "windrow/storage/store/store.h"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {
namespace {

/// Several times what the most vertices need.
constexpr uint64_t kLargestManifest = 8 * kMiB;

std::string manifest_or_throw(FileSystem& files, const std::string& path) {
  const FileSystem::Kind kind = files.kind(path);
  if (kind == FileSystem::Kind::kMissing)
    throw StoreError(path + ": no such store; check the path");
  if (kind != FileSystem::Kind::kFolder) {
    throw StoreError(path + ": this is a file, not a store; make one of it with `windrow shard`");
  }
  auto text = read_manifest_text(files, path);
  if (!text) {
    if (const auto part = some_part_in(files, path))
      throw StoreError(path + ": this is a partition, not one store; name one of its parts, " +
                       "such as " + *part);
    throw StoreError(path + ": not a store, or one that was never finished (it has no " +
                     kManifestName + "); make one with `windrow shard`");
  }
  return std::move(*text);
}

}  // namespace

std::optional<std::string> some_part_in(FileSystem& files, const std::string& folder) {
  if (files.kind(folder) != FileSystem::Kind::kFolder) return std::nullopt;
  for (const std::string& name : files.list(folder)) {
    if (name.starts_with("part-") && is_store_folder(files, folder + "/" + name))
      return folder + "/" + name;
  }
  return std::nullopt;
}

std::optional<std::string> read_manifest_text(FileSystem& files, const std::string& folder) {
  const std::string path = folder + "/" + kManifestName;
  if (files.kind(path) != FileSystem::Kind::kFile) return std::nullopt;
  const auto file = files.open(path);
  std::string text(std::min(file->size(), kLargestManifest), '\0');
  file->read(0, std::as_writable_bytes(std::span(text)));
  return text;
}

bool is_store_folder(FileSystem& files, const std::string& path) {
  if (files.kind(path) != FileSystem::Kind::kFolder) return false;
  const std::vector<std::string> names = files.list(path);
  return std::any_of(names.begin(), names.end(),
                     [](const std::string& name) { return name.ends_with(".windrow"); }) ||
         looks_like_manifest(read_manifest_text(files, path).value_or(""));
}

Store::Store(std::string path, FileSystem& files) : Store(without_log(std::move(path), files)) {
  if (files_.contains(StoreFile::kLog))
    throw StoreError(path_ + ": its log has changes; open it with open_store, or compact it");
}

Store Store::without_log(std::string path, FileSystem& files) {
  std::string text = manifest_or_throw(files, path);
  while (true) {
    Store store;
    store.manifest_ = parse_manifest(text, path + "/" + kManifestName);
    store.manifest_bytes_ = text.size();
    std::string file;
    try {
      for (const auto& [which, summary] : store.manifest_.files) {
        file = path + "/" + file_name(which, summary.generation);
        store.files_.try_emplace(which, files.open(file), summary,
                                 store.manifest_.uses_zstd(which));
      }
      store.path_ = std::move(path);
      return store;
    } catch (const IoError& error) {
      if (error.code() != ENOENT) throw;
    }
    // A writer may have replaced the store since the manifest was read.
    std::string newer = manifest_or_throw(files, path);
    if (newer == text) throw_damaged(file, "the file is missing");
    text = std::move(newer);
  }
}

Store::Store(const StoreBuilder& builder, std::string path)
    : path_(std::move(path)), manifest_(builder.manifest) {
  for (const auto& [which, summary] : manifest_.files) files_.emplace(which, builder.open(which));
}

void Store::require_whole() const {
  if (!manifest_.membership) return;
  throw StoreError(
      fmt::format("{}: this is part {} of {} of a graph; use the whole store, or run all parts "
                  "with {}, {} or {}",
                  path_, manifest_.membership->part, manifest_.membership->parts,
                  command_option("peers"), command_option("local"), command_option("mpi")));
}

uint64_t Store::bytes() const {
  uint64_t total = manifest_bytes_;
  for (const auto& [which, summary] : manifest_.files) total += summary.bytes;
  return total;
}

}  // namespace windrow
