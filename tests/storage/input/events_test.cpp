#include "support/scratch.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/events/event_file.h"

namespace windrow::test {
namespace {

/// `kind` has a letter for each of text ids, weights and types: "twy".
Manifest graph_of_kind(std::string_view kind) {
  Manifest graph;
  graph.id_type = kind.find('t') != std::string_view::npos ? IdType::kText : IdType::kSigned;
  graph.weighted = kind.find('w') != std::string_view::npos;
  if (kind.find('y') != std::string_view::npos) graph.edge_types = {"knows", "likes"};
  return graph;
}

std::string events_at(const std::string& path, const Manifest& graph) {
  Workspace workspace(16 * kMiB, 1);
  std::string shown;
  read_events(workspace, graph, path, {}, [&](const Event& event) {
    shown += "+-~+-"[static_cast<size_t>(event.kind)];
    for (const VertexName& end : std::span(event.ends).first(event.is_edge() ? 2 : 1))
      shown += fmt::format("<{}>", graph.id_type == IdType::kText
                                       ? end.text
                                       : std::to_string(static_cast<int64_t>(end.id)));
    if (event.weight != 1) shown += fmt::format("w{}", event.weight);
    if (event.type != 0) shown += graph.edge_types[event.type];
    if (event.features) shown += '=';
    for (const float value : event.features.value_or(std::span<const float>()))
      shown += fmt::format("{},", value);
    shown += event.label ? fmt::format("@{} ", *event.label) : " ";
  });
  return shown;
}

std::string events_in(const std::string& text, std::string_view kind) {
  return events_at(Scratch().file("events", text), graph_of_kind(kind));
}

}  // namespace

TEST_CASE("events are read as people and programs write them") {
  const auto [kind, text, expected] = GENERATE(table<std::string, std::string, std::string>({
      {"", "1 2\n+ 3 4\n- 5 6\n+ 7\n- 8", "+<1><2> +<3><4> -<5><6> +<7> -<8> "},
      {"", "-1 -2\n- -1 2\n- -3\n", "+<-1><-2> -<-1><2> -<-3> "},
      {"", "\xef\xbb\xbf# note\r\n\r\n+,1,2\r\n-\t3\t4\r  5 ; 6 \n", "+<1><2> -<3><4> +<5><6> "},
      {"", "1 2 1082040961\n3 4 1082040962\n", "+<1><2> +<3><4> "},
      {"", "= 1 0.5 -2\n= 2\n@ 3 7\n@ 4\n", "+<1>=0.5,-2, +<2>= +<3>@7 +<4>@nan "},
      {"", "time,target,op,source\n9,1,add,2\n9,3,DELETE,4\n", "+<2><1> -<4><3> "},
      {"", "op,source,target\n+,1,2\n-,3,4\n-,5,\n", "+<1><2> -<3><4> -<5> "},
      {"t", "sep=;\na,b;c\n", "+<a,b><c> "},
      {"w", "1 2 0.25\n- 1 2\n3 4 {'weight': 2}\n", "+<1><2>w0.25 -<1><2> +<3><4>w2 "},
      {"wy", "1 2 3 likes\n- 1 2 likes\n1 2 4 knows\n", "+<1><2>w3likes -<1><2>likes +<1><2>w4 "},
      {"t", "Ada Lovelace,Bob\n- \"a,b\",007\n+ Eve\n", "+<Ada Lovelace><Bob> -<a,b><007> +<Eve> "},
      {"tw", R"({"op": "update", "src": "a", "dst": 7, "weight": 2, "at": [1]})", "~<a><7>w2 "},
      {"", R"({"vertex": 1, "features": [1, 2.5], "label": 3})", "+<1>=1,2.5,@3 "},
      {"", "{\"op\":\"delete\",\"vertex\":1}\n{\"op\":\"delete\",\"vertex\":2,\"features\":null}",
       "-<1> +<2>= "},
  }));
  CHECK(events_in(text, kind) == expected);
}

TEST_CASE("an event that is wrong, or could mean two things, is refused with its line") {
  const auto [kind, text, message] = GENERATE(table<std::string, std::string, std::string>({
      {"", "1 2\n3\n", ":2: expected two ids"},
      {"", "1 2\n3 4.5\n", ":2: the graph's ids are int64"},
      {"", "1 2\n3 9223372036854775808\n", ":2: the graph's ids are int64"},
      {"", "1 2 delete\n", ":1: column 3 says \"delete\""},
      {"", "+\n", ":1: \"+\" names no vertex"},
      {"", "= 1 1e99\n", "not a finite float32"},
      {"w", "1 2 3\n1 2\n", ":2: the graph's edges have weights"},
      {"w", "1 2 heavy\n", ":1: "},
      {"y", "1 2 hates\n", "no edge type \"hates\""},
      {"t", "a b\nAda Lovelace Bob\n", ":2: \"Bob\" follows two ids"},
      {"t", "a,\"b\n", "do not pair up"},
      {"", "{\"source\": 1}\n", "an event has \"source\" and \"target\""},
      {"", "{\"source\": 1, \"target\": 2\n", "not a JSON object"},
      {"", "{\"op\": \"merge\", \"vertex\": 2}\n", "is not add, update or delete"},
      {"", "{\"a\":" + std::string(100000, '['), "nested too deeply"},
      {"", "1 2\n" + std::string(3 * kMiB, '1'), ":2: the line is longer than 1 MiB"},
  }));
  CHECK(error_of<InputError>([&, &text = text, &kind = kind] { events_in(text, kind); }) ==
        Having{message});
}

TEST_CASE("a file of events may be compressed, or UTF-16") {
  const Scratch scratch;
  const std::string filter = GENERATE("gzip", "zstd", "iconv -t UTF-16");
  REQUIRE(run_script(scratch, "printf '1 2\\n- 3\\n' | " + filter + " >events").status == 0);
  CHECK(events_at(scratch / "events", {}) == "+<1><2> -<3> ");
}

}  // namespace windrow::test
