#include "windrow/storage/input/other_formats.h"

#include <algorithm>
#include <array>

#include "windrow/base/error.h"

namespace windrow {
namespace {

struct OtherFormat {
  std::string_view start;
  std::string_view extension;
  const char* advice;
};

constexpr const char* kUtf16 = "this is UTF-16 text; convert it with `iconv -f UTF-16 -t UTF-8`";

constexpr std::array kOtherFormats{
    OtherFormat{"\xff\xfe", "", kUtf16},
    OtherFormat{"\xfe\xff", "", kUtf16},
    OtherFormat{"%%MatrixMarket", ".mtx",
                "this is a Matrix Market file, not an edge list; remove its banner and size line, "
                "rename it, and pass --undirected if it is symmetric"},
    OtherFormat{"% sym", "",
                "this KONECT file declares an undirected graph; remove its first line and pass "
                "--undirected"},
    OtherFormat{"% bip", "",
                "this KONECT file is bipartite and numbers both sides from 1; give each side its "
                "own ids and remove the first line"},
    OtherFormat{"", ".graph",
                "this is named like a METIS file, whose lines are not edges; convert it to an edge "
                "list, or rename it if it is one"},
};

}  // namespace

void refuse_other_formats(const std::string& name, std::string_view start) {
  std::string_view stem = name;
  if (stem.ends_with(".gz") || stem.ends_with(".zst")) stem = stem.substr(0, stem.rfind('.'));
  for (const OtherFormat& format : kOtherFormats) {
    if ((!format.start.empty() && start.starts_with(format.start)) ||
        (!format.extension.empty() && stem.ends_with(format.extension))) {
      throw InputError(name + ": " + format.advice);
    }
  }
}

void refuse_text_as_binary(const std::string& name, std::string_view start) {
  start = start.substr(0, 4096);
  const bool all_text = std::all_of(start.begin(), start.end(), [](char c) {
    return (c >= ' ' && c <= '~') || c == '\t' || c == '\n' || c == '\r';
  });
  if (all_text && start.find('\n') != std::string_view::npos) {
    throw InputError(name + ": this is text, not binary pairs; leave out --format");
  }
}

}  // namespace windrow
