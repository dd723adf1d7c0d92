#include "windrow/storage/input/table/column_names.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <map>

#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

bool is_listed(std::string_view word, std::string_view list) {
  return !word.empty() &&
         (" " + std::string(list) + " ").find(" " + std::string(word) + " ") != std::string::npos;
}

/// Lower-case letters and digits, without a unit in brackets or Neo4j's `:type`.
std::string bare_name(std::string_view name) {
  std::string text = lower_case(name.substr(0, name.find_first_of("([")));
  if (const size_t colon = text.find(':'); colon != std::string::npos) {
    const std::string type = text.substr(colon + 1);
    if (is_listed(type, "start_id end_id id")) text = type;
    if (is_listed(type, "int long float double short byte string")) text.resize(colon);
  }
  std::erase_if(text, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; });
  return text;
}

template <class Wanted>
std::vector<size_t> columns_where(Header header, const Wanted& wanted) {
  std::vector<size_t> found;
  for (size_t i = 0; i < header.size(); ++i) {
    if (wanted(bare_name(header[i]))) found.push_back(i);
  }
  return found;
}

std::optional<size_t> first_listed(Header header, std::string_view list) {
  const auto found =
      columns_where(header, [&](const std::string& name) { return is_listed(name, list); });
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

struct EndStems {
  std::string_view sources;
  std::string_view targets;
};
/// The more usual come first.
constexpr std::array kEndStems{
    EndStems{"source src from origin", "target dst dest destination to tgt trg sink"},
    EndStems{"sender", "receiver recipient"},
    EndStems{"follower", "followee followed following"},
    EndStems{"citing", "cited"},
    EndStems{"parent", "child"},
    EndStems{"head", "tail"},
    EndStems{"subject", "object"},
    EndStems{"row", "col column"},
    EndStems{"start", "end"}};

constexpr std::string_view kWeights = "weight weights edgeweight wt w";
constexpr std::string_view kAmounts =
    "value cost distance length dist score rating count amount strength capacity";
constexpr std::string_view kTimes = "time timestamp ts t date datetime year";
constexpr std::string_view kAttributes =
    "unnamed0 index idx label type kind relation relationship name age key";
constexpr std::string_view kVertexWords =
    "id node vertex user item person friend neighbor neighbour account author paper page url link "
    "gene protein entity actor movie product customer buyer seller city airport station member "
    "source target";

/// What follows a stem of `stems` in `name`, for each stem that fits.
std::vector<std::string_view> endings(std::string_view name, std::string_view stems) {
  std::vector<std::string_view> found;
  for (size_t size = 2; size <= std::min<size_t>(name.size(), 12); ++size) {
    if (is_listed(name.substr(0, size), stems)) found.push_back(name.substr(size));
  }
  return found;
}

}  // namespace

std::vector<size_t> named_ends(Header header) {
  std::vector<std::string> names;
  for (const std::string_view name : header) names.push_back(bare_name(name));
  for (const EndStems& stems : kEndStems) {
    // Both names end alike; of several such pairs, that with the shortest ending.
    std::map<std::string_view, size_t> targets;
    for (size_t i = 0; i < names.size(); ++i) {
      for (const std::string_view ending : endings(names[i], stems.targets))
        targets.emplace(ending, i);
    }
    std::vector<size_t> best;
    size_t shortest = SIZE_MAX;
    for (size_t i = 0; i < names.size(); ++i) {
      for (const std::string_view ending : endings(names[i], stems.sources)) {
        if (ending.size() < shortest && targets.contains(ending) && !is_listed(ending, kTimes) &&
            std::none_of(ending.begin(), ending.end(), is_digit)) {
          shortest = ending.size();
          best = {i, targets[ending]};
        }
      }
    }
    if (best.empty()) continue;
    // An arc runs from its tail to its head, and a triple from its head to its tail.
    if (stems.sources == "head") std::ranges::sort(best);
    const auto pair = paired_columns(header);
    return names_start(header[best[0]]) && !pair.empty() && pair == vertex_columns(header) ? pair
                                                                                           : best;
  }
  return {};
}

std::vector<size_t> vertex_columns(Header header) {
  return columns_where(header, [](std::string name) {
    const auto is_vertex_word = [&] {
      return is_listed(name, kVertexWords) ||
             (name.ends_with("id") && is_listed(name.substr(0, name.size() - 2), kVertexWords));
    };
    if (name.empty() || is_vertex_word()) return !name.empty();
    if (!is_listed(name.substr(name.size() - 1), "0 1 2 a b s")) return false;
    name.pop_back();
    return is_vertex_word();
  });
}

std::vector<size_t> paired_columns(Header header) {
  for (size_t i = 0; i + 1 < header.size(); ++i) {
    std::string name = bare_name(header[i]);
    if (name.size() < 2 || (name.back() != '1' && name.back() != 'a') || is_digit(name[0]))
      continue;
    ++name.back();
    if (name == bare_name(header[i + 1])) return {i, i + 1};
  }
  return {};
}

bool name_two_kinds(std::string_view first, std::string_view second) {
  constexpr std::string_view kThings =
      "item movie film product paper book isbn song track artist album course business venue tag "
      "group repo game anime recipe article post video page ad drug disease club company team";
  const auto kind_of = [](std::string_view name) {
    std::string kind = bare_name(name);
    if (kind.ends_with("id")) kind.resize(kind.size() - 2);
    return kind;
  };
  const std::string one = kind_of(first);
  const std::string other = kind_of(second);
  // `paper` and `cited_paper`, or `page` and `link`, are of one kind.
  const auto is_role = [](const std::string& kind) {
    return is_listed(
        kind, "link neighbor neighbour parent child reference cited citing related similar next");
  };
  return (is_listed(one, kThings) || is_listed(other, kThings)) && !is_role(one) &&
         !is_role(other) && one.find(other) == std::string::npos &&
         other.find(one) == std::string::npos;
}

bool names_labels(std::string_view name) {
  return is_listed(bare_name(name), "name names label title username symbol key source seed root");
}

bool names_start(std::string_view name) { return bare_name(name) == "start"; }

std::optional<size_t> own_id_column(Header header) {
  return first_listed(header, "id nodeid vertexid node vertex");
}

std::vector<size_t> unexplained_columns(Header header) {
  return columns_where(header, [](const std::string& name) {
    return !name.empty() && !is_listed(name, kWeights) && !is_listed(name, kAmounts) &&
           !is_listed(name, kTimes) && !is_listed(name, kAttributes);
  });
}

std::optional<size_t> weight_column(Header header, bool loosely) {
  const auto named = first_listed(header, kWeights);
  return named || !loosely ? named : first_listed(header, kAmounts);
}

std::optional<size_t> column_named(Header header, std::string_view name) {
  auto found = std::find(header.begin(), header.end(), name);
  if (found == header.end()) {
    found = std::find_if(header.begin(), header.end(), [&](std::string_view cell) {
      return lower_case(cell) == lower_case(name);
    });
  }
  return found == header.end() ? std::nullopt
                               : std::optional(static_cast<size_t>(found - header.begin()));
}

std::string_view id_space(std::string_view name) {
  const size_t open = name.find("_ID(");
  return open == std::string_view::npos || !name.ends_with(')')
             ? ""
             : name.substr(open + 4, name.size() - open - 5);
}

}  // namespace windrow
