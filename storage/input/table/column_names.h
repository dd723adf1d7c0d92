#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace windrow {

// What the names in a header mean, in any letter case.

using Header = std::span<const std::string_view>;

/// The columns that are named as source and target: `src` and `dst`, `:START_ID` and `:END_ID`,
/// `from_address` and `to_address`... Empty if there are none.
std::vector<size_t> named_ends(Header header);

/// The columns whose names say that they hold vertices: `id`, `user_a`, `protein2`...
std::vector<size_t> vertex_columns(Header header);
/// The first two neighbouring columns whose names differ only by a last 1 and 2, or A and B.
std::vector<size_t> paired_columns(Header header);
/// Whether the names are those of two kinds of thing, such as `user_id` and `movie_id`.
bool name_two_kinds(std::string_view first, std::string_view second);
/// Whether `name` is a usual heading for a list of names.
bool names_labels(std::string_view name);
/// Whether `name` is a bare `start`, which may as well be a time.
bool names_start(std::string_view name);
/// The column that is named as the id of the row itself.
std::optional<size_t> own_id_column(Header header);
/// The columns that are not named as an index, a weight, a time or another attribute.
std::vector<size_t> unexplained_columns(Header header);

/// The column that is named `weight`; if `loosely`, else one such as `cost` or `rating`.
std::optional<size_t> weight_column(Header header, bool loosely);

/// The column that is named `name`; letter case counts only between several.
std::optional<size_t> column_named(Header header, std::string_view name);

/// `Person`, of Neo4j's `:START_ID(Person)`.
std::string_view id_space(std::string_view name);

}  // namespace windrow
