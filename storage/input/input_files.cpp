#include "windrow/storage/input/input_files.h"

#include <algorithm>
#include <functional>

#include "windrow/base/error.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/store/store.h"

namespace windrow {
namespace {

using Kind = FileSystem::Kind;

bool is_hidden(const std::string& path) {
  const std::string slashed = "/" + path;
  return slashed.find("/.") != std::string::npos || slashed.find("/_") != std::string::npos;
}

bool is_documentation(const std::string& name) {
  return name.starts_with("readme") || name.starts_with("license") || name.starts_with("licence") ||
         name.ends_with(".md") || name.ends_with(".crc") || name == "thumbs.db" ||
         name == "desktop.ini";
}

void list_tree(FileSystem& files, const std::string& root, const std::string& folder,
               std::vector<std::string>& found) {
  constexpr ptrdiff_t kDeepest = 16;  // Links can make a tree endless.
  for (const std::string& name : files.list(root + folder)) {
    const std::string path = folder + name;
    if (is_hidden(name)) continue;
    if (files.kind(root + path) != Kind::kFolder) {
      found.push_back(path);
    } else if (std::count(path.begin(), path.end(), '/') == kDeepest) {
      throw InputError(root + path + ": the folders are nested too deeply; name the files to read");
    } else if (!is_store_folder(files, root + path)) {
      list_tree(files, root, path + "/", found);
    }
  }
}

std::vector<std::string> files_in(FileSystem& files, const std::string& folder) {
  const std::string root = folder.ends_with('/') ? folder : folder + "/";
  if (is_store_folder(files, folder))
    throw InputError(
        folder +
        ": this is a store already; pass it to `windrow run`, or `windrow export` its edges");
  std::vector<std::string> found;
  list_tree(files, root, "", found);
  found = data_files_among(std::move(found));
  if (found.empty()) throw InputError(folder + ": this folder holds no data file; check the path");
  for (std::string& path : found) path.insert(0, root);
  return found;
}

/// `path`, with the other files of its Graphalytics graph or WebGraph that exist.
std::vector<std::string> with_companions(FileSystem& files, const std::string& path) {
  const std::string name = content_name(path);
  if (path.ends_with(".graph") || path.ends_with(".properties")) {
    const std::string stem = path.substr(0, path.rfind('.'));
    if (files.kind(stem + ".properties") == Kind::kFile &&
        files.kind(stem + ".graph") == Kind::kFile)
      return {stem + ".properties", stem + ".graph"};
  }
  if (!name.ends_with(".e") && !name.ends_with(".v")) return {path};
  const std::string codec = codec_named_by(path) ? path.substr(path.rfind('.')) : "";
  const std::string stem = path.substr(0, path.size() - codec.size() - 1);
  std::vector<std::string> found;
  for (const std::string& other :
       {stem + "properties", stem + (name.ends_with(".e") ? "v" : "e") + codec}) {
    if (files.kind(other) == Kind::kFile) found.push_back(other);
  }
  found.push_back(path);
  return found;
}

}  // namespace

bool is_main_file(const std::string& path) {
  const size_t slash = path.find('/');
  const std::string folder = path.substr(0, slash);
  return slash != std::string::npos &&
         (path == folder + "/" + folder + ".mtx" || path == folder + "/out." + folder);
}

std::vector<std::string> data_files_among(std::vector<std::string> paths) {
  const auto keep = [&](const auto& wanted) {
    std::erase_if(paths, [&](const std::string& path) { return !wanted(content_name(path)); });
  };
  const auto has = [&](const auto& wanted) {
    return std::any_of(paths.begin(), paths.end(),
                       [&](const std::string& path) { return wanted(content_name(path)); });
  };
  std::erase_if(paths, is_hidden);
  keep([](const std::string& name) { return !is_documentation(name); });
  if (std::ranges::any_of(paths, is_main_file)) std::erase_if(paths, std::not_fn(is_main_file));
  // SuiteSparse puts vectors and names beside NAME.mtx, as NAME_b.mtx and the like.
  if (const auto matrix = std::ranges::min_element(paths);
      matrix != paths.end() && matrix->ends_with(".mtx")) {
    const std::string prefix = matrix->substr(0, matrix->size() - 4) + "_";
    for (const char* part : {"b", "x", "c", "lo", "hi", "z0", "coord", "nodename"}) {
      std::erase_if(paths,
                    [&](const std::string& path) { return path.starts_with(prefix + part + "."); });
    }
  }
  // KONECT, Graphalytics and WebGraph put metadata and reference results beside the graph.
  if (has([](const std::string& name) { return name.starts_with("meta."); }) &&
      has([](const std::string& name) { return name.starts_with("out."); })) {
    keep([](const std::string& name) { return name.starts_with("out."); });
  }
  if (has([](const std::string& name) { return name.ends_with(".e"); })) {
    keep([](const std::string& name) {
      return name.ends_with(".e") || name.ends_with(".v") || name.ends_with(".properties");
    });
  }
  if (has([](const std::string& name) { return name.ends_with(".graph"); }) &&
      has([](const std::string& name) { return name.ends_with(".properties"); })) {
    keep([](const std::string& name) {
      return name.ends_with(".graph") || name.ends_with(".properties");
    });
  }
  std::stable_partition(paths.begin(), paths.end(),
                        [](const std::string& path) { return path.ends_with(".properties"); });
  return paths;
}

std::vector<std::string> list_input_files(FileSystem& files,
                                          const std::vector<std::string>& paths) {
  std::vector<std::string> all;
  for (const std::string& path : paths) {
    const Kind kind = path == "-" ? Kind::kOther : files.kind(path);
    if (kind == Kind::kMissing) throw IoError(path, "open", ENOENT);
    const auto found = kind == Kind::kFolder ? files_in(files, path) : with_companions(files, path);
    for (const std::string& file : found) {
      const bool is_companion = kind != Kind::kFolder && found.size() > 1;
      if (!is_companion || std::find(all.begin(), all.end(), file) == all.end())
        all.push_back(file);
    }
  }
  return all;
}

uint64_t total_size(FileSystem& files, const std::vector<std::string>& paths) {
  uint64_t total = 0;
  bool known = true;
  for (const std::string& path : paths) {
    const Kind kind = path == "-" ? Kind::kOther : files.kind(path);
    const bool has_size = kind != Kind::kOther && kind != Kind::kFolder;
    known = known && has_size;
    if (has_size) total += files.open(path)->size();
  }
  return known ? total : 0;
}

}  // namespace windrow
