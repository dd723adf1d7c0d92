#include "windrow/storage/store/write/folder_store_builder.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/store/store.h"

namespace windrow {
namespace {

constexpr const char* kNextManifestName = "manifest.next.windrow";

/// The generation in the name of a store file; nothing for any other name.
std::optional<uint64_t> generation_in(const std::string& name) {
  uint64_t generation = 0;
  std::from_chars(name.data() + (name.find('.') + 1), name.data() + name.size(), generation);
  for (size_t which = 0; which < kStoreFileNames.size(); ++which) {
    if (name == file_name(static_cast<StoreFile>(which), generation)) return generation;
  }
  return std::nullopt;
}

}  // namespace

FolderStoreBuilder::FolderStoreBuilder(Workspace& workspace, std::string path, bool replace)
    : workspace_(workspace), path_(std::move(path)) {
  FileSystem& files = *workspace.files;
  made_folder_ = files.make_folder(path_);
  try {
    claim(replace);
  } catch (const IoError&) {
    if (made_folder_) files.remove(path_);
    throw;
  }
}

void FolderStoreBuilder::claim(bool replace) {
  FileSystem& files = *workspace_.files;
  if (files.kind(path_) != FileSystem::Kind::kFolder) {
    throw StoreError(path_ +
                     ": a file has this name, and a store is a folder; choose another name");
  }
  lock_ = files.lock(path_);
  if (!lock_) throw StoreError(path_ + ": another process is writing this store; wait for it");

  const std::vector<std::string> names = files.list(path_);
  uint64_t newest = 0;
  for (const std::string& name : names) newest = std::max(newest, generation_in(name).value_or(0));
  manifest.generation = newest + 1;

  // A damaged manifest is still known for ours by the files beside it.
  const auto& text = claimed_manifest_ = read_manifest_text(files, path_);
  if (text && (newest > 0 || looks_like_manifest(*text))) {
    if (!replace)
      throw StoreError(path_ + ": a store is already here; pass " + switch_on("force") +
                       " to replace it");
    try {
      const Manifest current = parse_manifest(*text, path_);
      manifest.generation = std::max(newest, current.generation) + 1;
      remove_all_but(current);
    } catch (const StoreError&) {
      return;  // Which files are leftovers is unknown, so all stay until the new store is whole.
    }
    return;
  }
  for (const std::string& name : names) {
    if (!generation_in(name) && name != kNextManifestName && name != "lost+found") {
      throw StoreError(path_ + ": this folder is not a store and holds " + excerpt(name) +
                       "; choose a new or empty folder");
    }
  }
  remove_all_but({});
}

void FolderStoreBuilder::check_unchanged() {
  if (read_manifest_text(*workspace_.files, path_) == claimed_manifest_) return;
  keeps_files_ = true;  // Their names may be those of the other writer's files.
  throw StoreError(path_ +
                   ": another process has changed this store meanwhile, so nothing was written; "
                   "run the command again");
}

FolderStoreBuilder::~FolderStoreBuilder() {
  if (keeps_files_) return;
  FileSystem& files = *workspace_.files;
  for (size_t which = 0; which < kStoreFileNames.size(); ++which) {
    files.remove(path_of(static_cast<StoreFile>(which)));
  }
  files.remove(path_ + "/" + kNextManifestName);
  if (made_folder_) files.remove(path_);
}

std::string FolderStoreBuilder::path_of(StoreFile which) const {
  return path_ + "/" + file_name(which, manifest.generation);
}

std::unique_ptr<BlockWriter> FolderStoreBuilder::create(StoreFile which) {
  check_unchanged();
  unsynced_[which] = workspace_.files->create(path_of(which));
  return std::make_unique<BlockWriter>(workspace_, unsynced_[which], true);
}

std::shared_ptr<File> FolderStoreBuilder::written_file(StoreFile which) const {
  return workspace_.files->open(path_of(which));
}

void FolderStoreBuilder::remove_all_but(const Manifest& kept) const {
  for (const std::string& name : workspace_.files->list(path_)) {
    const auto names_it = [&](const auto& entry) {
      return name == file_name(entry.first, entry.second.generation);
    };
    if (generation_in(name) && std::ranges::none_of(kept.files, names_it))
      workspace_.files->remove(path_ + "/" + name);
  }
}

void FolderStoreBuilder::sync() {
  for (const auto& [which, file] : std::exchange(unsynced_, {})) file->sync();
}

void FolderStoreBuilder::publish() {
  FileSystem& files = *workspace_.files;
  sync();
  const std::string text = serialize(manifest);
  const std::string next = path_ + "/" + kNextManifestName;
  const auto file = files.create(next);
  file->write(0, std::as_bytes(std::span(text)));
  file->sync();
  workspace_.bytes_written += text.size();
  files.sync_folder(path_);  // The files' names must be durable before a manifest refers to them.
  check_unchanged();
  files.rename(next, path_ + "/" + kManifestName);
  keeps_files_ = true;
  files.sync_folder(path_);
  if (made_folder_) files.sync_folder(parent_folder(path_));
  remove_all_but(manifest);
  remove_prepared();
}

void FolderStoreBuilder::remove_prepared() const {
  FileSystem& files = *workspace_.files;
  for (const std::string& name : files.list(path_)) {
    const std::string folder = path_ + "/" + name;
    if (!is_prepared_name(name) || files.kind(folder) != FileSystem::Kind::kFolder) continue;
    files.remove(folder + "/" + kManifestName);
    for (const std::string& file : files.list(folder)) {
      if (generation_in(file) || file == kNextManifestName) files.remove(folder + "/" + file);
    }
    files.remove(folder);
  }
}

void FolderStoreBuilder::remove_store() {
  workspace_.files->remove(path_ + "/" + kManifestName);
  remove_all_but({});
  workspace_.files->remove(path_);
}

}  // namespace windrow
