#include "windrow/storage/format/manifest.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <filesystem>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/repeats.h"

namespace windrow {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::string_view kOpening = "{\n  \"format\": \"windrow\"";

/// The text's last member is the checksum of all bytes before that member.
std::string closing_for(std::string_view body) {
  return fmt::format("  \"checksum\": \"{:016x}\"\n}}\n", checksum(std::as_bytes(std::span(body))));
}

/// Thrown inside this file; `parse_manifest` adds the place and the remedy.
struct Malformed {
  std::string cause;
};

void expect(bool condition, const char* cause) {
  if (!condition) throw Malformed{cause};
}

uint64_t count_in(const Json& value, uint64_t most = UINT64_MAX / 64) {
  expect(value.is_number_unsigned() && value.get<uint64_t>() <= most, "a count is out of range");
  return value.get<uint64_t>();
}

bool chooses(const Json& value, const char* yes, const char* no) {
  expect(value == yes || value == no, "a setting has an unknown value");
  return value == yes;
}

void read_shards(const Json& json, Manifest& manifest) {
  const Json& widths = json.at("interval_widths");
  const Json& edges = json.at("shard_edges");
  expect(widths.is_array() && edges.is_array() && widths.size() == edges.size(),
         "the lists of shards differ in length");
  const bool changed = json.contains("pending");
  uint64_t vertices = 0;
  uint64_t arcs = 0;
  for (size_t i = 0; i < widths.size(); ++i) {
    const auto width = static_cast<Vertex>(count_in(widths[i], kWidestInterval));
    expect(width > 0, "an interval is empty");
    manifest.add_shard(width,
                       count_in(edges[i], (changed ? UINT64_MAX / 64 : manifest.arcs()) - arcs));
    vertices += width;
    arcs += manifest.shards.back().edges;
  }
  expect(changed
             ? vertices <= kMostVertices && !manifest.membership
             : vertices == manifest.vertices && (arcs == manifest.arcs() || manifest.membership),
         "the shards do not add up to the graph");
}

void read_pending(const Json& json, Manifest& manifest) {
  manifest.pending = {count_in(json.at("changes")),
                      manifest.shards,
                      {},
                      json.at("ancestors").get<std::vector<std::string>>()};
  manifest.fit_shards();
  std::vector<uint64_t>& ends = manifest.pending->block_ends;
  for (const Json& end : json.at("block_ends")) ends.push_back(count_in(end));
  expect(ends.size() == manifest.shards.size() && std::is_sorted(ends.begin(), ends.end()),
         "the pending changes do not match the shards");
}

void read_parts(const Json& json, Manifest& manifest) {
  const auto has = [&](StoreFile which) {
    if (which > StoreFile::kLog) return manifest.is_divided();
    if (which == StoreFile::kLog) return json.at("files").contains("log");
    if (which >= StoreFile::kShardChanges) return manifest.pending.has_value();
    if (which >= StoreFile::kOwners) return manifest.membership && !manifest.is_divided();
    if (which == StoreFile::kTexts) return manifest.id_type == IdType::kText;
    return which >= StoreFile::kShardTypes ? !manifest.edge_types.empty()
                                           : which < StoreFile::kShardWeights || manifest.weighted;
  };
  for (size_t i = 0; i < kStoreFileNames.size(); ++i) {
    if (!has(static_cast<StoreFile>(i))) continue;
    const Json& file = json.at("files").at(std::string(kStoreFileNames[i]));
    manifest.files[static_cast<StoreFile>(i)] = {
        count_in(file.at("bytes")), count_in(file.at("blocks")),
        count_in(file.at("index_checksum"), UINT64_MAX),
        file.contains("generation") ? count_in(file.at("generation")) : manifest.generation};
  }
  for (const auto& [which, summary] : manifest.files) {
    uint64_t blocks = divide_up(manifest.length_of(which), manifest.block_size);
    if (which == StoreFile::kShards || which == StoreFile::kShardWeights ||
        which == StoreFile::kShardTypes) {
      blocks = manifest.stored_shards().empty() ? 0 : manifest.stored_shards().back().end_block;
    } else if (which == StoreFile::kShardChanges) {
      blocks = manifest.shards.empty() ? 0 : manifest.pending->block_ends.back();
    } else if (which == StoreFile::kTexts || which == StoreFile::kListChanges ||
               which == StoreFile::kLog) {
      continue;
    } else if (which == StoreFile::kLists || which == StoreFile::kListWeights ||
               which == StoreFile::kListTypes) {
      blocks = manifest.files.at(StoreFile::kLists).blocks;
    }
    expect(summary.blocks == blocks, "a file has the wrong number of blocks");
  }
}

void read_membership(const Json& json, bool is_divided, Manifest& manifest) {
  Membership& place = manifest.membership.emplace(
      Membership{count_in(json.at("part")), count_in(json.at("parts"), kMostParts),
                 count_in(json.at("id"), UINT64_MAX), count_in(json.at("core"), manifest.vertices),
                 count_in(json.at("halo"), manifest.vertices)});
  expect(place.part < place.parts, "the part is out of range");
  if (!is_divided) return;
  place.division = {count_in(json.at("whole_vertices"), kMostVertices),
                    count_in(json.at("row_edges"), manifest.arcs()),
                    static_cast<Vertex>(count_in(json.at("widest_interval"), kWidestInterval))};
  expect(place.division->whole_vertices >= manifest.vertices && place.division->widest_interval > 0,
         "a count is out of range");
}

Manifest from_json(const Json& json) {
  Manifest manifest;
  manifest.generation = count_in(json.at("generation"));
  manifest.vertices = count_in(json.at("vertices"), kMostVertices);
  manifest.edges = count_in(json.at("edges"));
  manifest.self_loops = count_in(json.at("self_loops"), manifest.edges);
  manifest.directed = json.at("directed").get<bool>();
  manifest.weighted = json.at("weighted").get<bool>();
  manifest.zstd = chooses(json.at("compression"), "zstd", "none");
  const auto* id_type =
      std::find(kIdTypeNames.begin(), kIdTypeNames.end(), json.at("id_type").get<std::string>());
  expect(id_type != kIdTypeNames.end(), "the id type is unknown");
  manifest.id_type = static_cast<IdType>(id_type - kIdTypeNames.begin());
  manifest.edge_types = json.at("edge_types").get<std::vector<std::string>>();
  expect(manifest.edge_types.size() <= kMostEdgeTypes, "there are too many edge types");
  manifest.order = json.at("order").get<std::string>();
  manifest.repeats = json.at("repeats").get<std::string>();
  expect(std::ranges::count(kRepeatsNames, manifest.repeats) == 1,
         "a setting has an unknown value");
  manifest.weights = {json.at("least_weight").get<double>(), json.at("most_weight").get<double>(),
                      json.at("finite_weights").get<bool>()};
  manifest.block_size = count_in(json.at("block_size"), kBlockSize);
  expect(manifest.block_size > 0, "the block size is 0");
  const bool is_divided = json.at("format_version") == kFormatVersion;
  if (is_divided || json.contains("partition"))
    read_membership(json.at("partition"), is_divided, manifest);
  read_shards(json, manifest);
  if (json.contains("pending")) read_pending(json.at("pending"), manifest);
  read_parts(json, manifest);
  for (const Json& mark : json.value("streams", Json::array())) {
    manifest.streams.push_back({count_in(mark.at("id"), UINT64_MAX),
                                count_in(mark.at("offset"), UINT64_MAX),
                                count_in(mark.at("digest"), UINT64_MAX)});
  }
  return manifest;
}

}  // namespace

std::string file_name(StoreFile which, uint64_t generation) {
  return fmt::format("{}.{}.windrow", name_of(which), generation);
}

std::vector<EdgeColumn> Manifest::edge_columns() const {
  std::vector<EdgeColumn> columns;
  if (weighted) columns.push_back(kWeightColumn);
  if (!edge_types.empty()) columns.push_back(kTypeColumn);
  return columns;
}

uint64_t Manifest::length_of(StoreFile column) const {
  using enum StoreFile;
  if (!is_divided()) return vertices;
  if (column >= kBorderVertices) return vertices - membership->core;
  return column == kIds || column == kTexts || column == kVertices || column == kWholeIdIndexes
             ? membership->core
             : vertices;
}

uint64_t Manifest::bound_of(StoreFile column) const {
  switch (column) {
    case StoreFile::kVertices:
    case StoreFile::kBorderVertices:
      return vertices;
    case StoreFile::kIdIndexes:
    case StoreFile::kWholeVertices:
    case StoreFile::kWholeIdIndexes:
    case StoreFile::kBorderHomes:
      return whole_vertices();
    case StoreFile::kOwners:
      return membership->parts;
    case StoreFile::kBorderOwners:
      return 2 * membership->parts;
    default:
      return 0;
  }
}

void Manifest::add_shard(Vertex width, uint64_t edge_count) {
  const Shard last = shards.empty() ? Shard{} : shards.back();
  shards.push_back({{last.targets.end, last.targets.end + width},
                    edge_count,
                    last.end_block,
                    last.end_block + divide_up(edge_count, block_size)});
}

void Manifest::fit_shards() {
  shards.clear();
  uint64_t width = 1;
  for (const Shard& stored : pending->stored_shards) {
    width = std::max<uint64_t>(width, stored.targets.size());
    if (stored.targets.begin >= vertices) continue;
    shards.push_back(stored);
    shards.back().targets.end =
        static_cast<Vertex>(std::min<uint64_t>(stored.targets.end, vertices));
  }
  // No wider than the others, unless that would make many.
  const uint64_t added = vertices - std::min(vertices, stored_vertices());
  width = std::max(width, std::min<uint64_t>(divide_up(added, 32), kWidestInterval / 2));
  for (uint64_t done = 0; done < added; done += width)
    add_shard(static_cast<Vertex>(std::min(width, added - done)), 0);
}

std::string fingerprint(const Manifest& graph) {
  uint64_t hash = graph.directed ? 1 : 0;
  for (const auto& [which, summary] : graph.files) {
    // Where blocks of adjacency lists end depends on the sharder's budget.
    if (which != StoreFile::kLists && which != StoreFile::kListWeights &&
        which != StoreFile::kListTypes)
      hash = checksum(bytes_of(summary.index_checksum), hash);
  }
  return fmt::format("{} vertices, {} edges, {:016x}", graph.vertices, graph.edges, hash);
}

std::string serialize(const Manifest& manifest) {
  Json json{{"format_version", manifest.format_version()},
            {"generation", manifest.generation},
            {"vertices", manifest.vertices},
            {"edges", manifest.edges},
            {"self_loops", manifest.self_loops},
            {"directed", manifest.directed},
            {"weighted", manifest.weighted},
            {"least_weight", manifest.weights.least},
            {"most_weight", manifest.weights.most},
            {"finite_weights", manifest.weights.finite},
            {"id_type", kIdTypeNames[static_cast<size_t>(manifest.id_type)]},
            {"edge_types", manifest.edge_types},
            {"order", manifest.order},
            {"repeats", manifest.repeats},
            {"compression", manifest.zstd ? "zstd" : "none"},
            {"block_size", manifest.block_size},
            {"interval_widths", Json::array()},
            {"shard_edges", Json::array()}};
  for (const Shard& shard : manifest.stored_shards()) {
    json["interval_widths"].push_back(shard.targets.size());
    json["shard_edges"].push_back(shard.edges);
  }
  for (const auto& [which, summary] : manifest.files) {
    json["files"][std::string(name_of(which))] = {{"bytes", summary.bytes},
                                                  {"blocks", summary.blocks},
                                                  {"index_checksum", summary.index_checksum}};
    if (summary.generation != manifest.generation)
      json["files"][std::string(name_of(which))]["generation"] = summary.generation;
  }
  if (const auto& pending = manifest.pending) {
    json["pending"] = {{"changes", pending->changes},
                       {"block_ends", pending->block_ends},
                       {"ancestors", pending->ancestors}};
  }
  for (const StreamMark& mark : manifest.streams)
    json["streams"].push_back(
        {{"id", mark.stream}, {"offset", mark.offset}, {"digest", mark.digest}});
  if (const auto& place = manifest.membership) {
    json["partition"] = {{"part", place->part},
                         {"parts", place->parts},
                         {"id", place->partition},
                         {"core", place->core},
                         {"halo", place->halo}};
    if (const auto& division = place->division) {
      json["partition"]["whole_vertices"] = division->whole_vertices;
      json["partition"]["row_edges"] = division->list_edges;
      json["partition"]["widest_interval"] = division->widest_interval;
    }
  }
  std::string body = std::string(kOpening) + ",\n";
  for (const auto& member : json.items()) {
    body += fmt::format("  \"{}\": {},\n", member.key(), member.value().dump());
  }
  return body + closing_for(body);
}

Manifest parse_manifest(std::string_view text, const std::string& path) {
  try {
    const std::string_view body =
        text.substr(0, text.size() - std::min(text.size(), closing_for("").size()));
    expect(looks_like_manifest(text) && text.substr(body.size()) == closing_for(body),
           "its checksum does not match");
    const Json json = Json::parse(text);
    if (const uint64_t version = count_in(json.at("format_version"));
        version < 1 || version > kFormatVersion) {
      throw StoreError(
          fmt::format("{}: the store has format version {}, and this Windrow reads up to version "
                      "{}; upgrade Windrow",
                      path, version, kFormatVersion));
    }
    return from_json(json);
  } catch (const Malformed& malformed) {
    throw_damaged(path, malformed.cause);
  } catch (const Json::exception&) {
    throw_damaged(path, "a member is missing or has the wrong type");
  }
}

bool looks_like_manifest(std::string_view text) { return text.starts_with(kOpening); }

bool is_prepared_name(std::string_view name) {
  constexpr size_t kHashDigits = 16;
  const size_t dot = name.find('.');
  return std::ranges::count(kPreparedNames, name.substr(0, dot)) == 1 &&
         name.size() == dot + 1 + kHashDigits &&
         name.find_first_not_of("0123456789abcdef", dot + 1) == std::string_view::npos;
}

void throw_damaged(const std::string& path, std::string_view cause) {
  const std::filesystem::path place(path);
  if (is_prepared_name(place.filename().string()) ||
      is_prepared_name(place.parent_path().filename().string()))
    throw StoreError(
        fmt::format("{}: damaged: {}; run `windrow prepare` on the store again", path, cause));
  throw StoreError(fmt::format(
      "{}: damaged: {}; restore the store from a copy, or shard the input again with {}", path,
      cause, switch_on("force")));
}

}  // namespace windrow
