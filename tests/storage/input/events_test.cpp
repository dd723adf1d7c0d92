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
      {"tw", "carol;dave;1,5\n", "+<carol><dave>w1.5 "},
      {"tw", "Ada King,Bob,2\n- Eve Lee,Bob\n", "+<Ada King><Bob>w2 -<Eve Lee><Bob> "},
      {"t", "a,b\ndelete,a,b\nADD,c,d\nremove,c\n", "+<a><b> -<a><b> +<c><d> -<c> "},
      {"", "delete 1 2\n3 4\nupdate 5 6\n", "-<1><2> +<3><4> ~<5><6> "},
      {"ty", "add,sum,knows\ndelete,a,b,likes\n", "+<add><sum> -<a><b>likes "},
      {"t", "add,sum,synonym\nbig,large,synonym\n", "+<add><sum> +<big><large> "},
      {"t", "op,user,friend\nadd,a,b\ndelete,a,b\n", "+<a><b> -<a><b> "},
      {"", "Changes of Monday\n1,2\n- 3,4\n", "+<1><2> -<3><4> "},
      {"t", "Changes\n\nto,from\na,b\n", "+<b><a> "},
      {"", "# dst src\n1 2\n", "+<2><1> "},
      {"", "+1 2\n-3 4\n", "+<1><2> -<3><4> "},
      {"", "1::2::5\n3::4::5\n", "+<1><2> +<3><4> "},
      {"t", "'@bob,a\n", "+<@bob><a> "},
      {"t", "a\tC:\\temp\n", "+<a><C:\\temp> "},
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

TEST_CASE("an update takes the flags of tables, and warns of lines that could mean two things") {
  const auto [lines, flags, edges, warning] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"-al bo\\n+bo cy", "", "bo cy", "read as a sign and an id"},
          {"-al bo", "--columns 1,2", "-al bo al bo", ""},
          {"-cy di", "", "-cy di al bo", "read as one id"},
          {"+49 +43", "", "+49 +43 al bo", ""},
          {"delete,al,2", "", "al bo delete al", "could say what to do"},
          {"delete,al,2", "--columns 1,2", "al bo delete al", ""},
          {"x,cy,di", "--columns 3,2", "al bo di cy", ""},
          {"a,b,c\\nx,cy,di", "--columns c,b", "al bo di cy", ""},
          {"who,whom\\ncy,di", "--header", "al bo cy di", ""},
          {"user_a,user_b", "", "al bo user_a user_b", "could be a header"},
          {"al,x\\ncy,1\\ncy,2\\ncy,3", "", "al bo al x cy 1 cy 2 cy 3", ""},
          {"src,dst", "--no-header", "al bo src dst", ""},
          {"a title\\ncy di", "--skip-lines 1", "al bo cy di", ""},
          {"!cy di\\n#di cy", "--comments '!'", "\"#di\" cy al bo", ""},
          {"\"cy di", "--quotes none", "# Windrow: backslashes in ids are escapes \\x22cy di al bo",
           ""},
          {"7 8", "--bipartite", "al bo left:7 right:8", ""},
      }));
  CAPTURE(lines, flags);
  const Scratch scratch;
  const Outcome outcome =
      run_script(scratch, "echo al bo | windrow shard - -o g --quiet; printf -- '" + lines +
                              "' | windrow update g - --quiet " + flags +
                              " && windrow export g | tr '\\t\\n' ' '");
  CHECK(outcome.out == edges + " ");
  CHECK(outcome.err.empty() == warning.empty());
  CHECK(outcome.err == Having{warning});
}

TEST_CASE("an update warns of ends without a side, and of a negative id that could delete") {
  CHECK(run_script(Scratch(),
                   "echo 1 2 | windrow shard - -o g --bipartite; echo 1 3 | windrow update g -")
            .err == Having{"warning: standard input:1: the graph has two sides"});
  CHECK(run_script(Scratch(), "echo 1 2 | windrow shard - -o g; echo -1 2 | windrow update g -")
            .err == Having{"\"-1\" is read as one id"});
}

TEST_CASE("a file of events may be compressed, or UTF-16") {
  const Scratch scratch;
  const std::string filter = GENERATE("gzip", "zstd", "iconv -t UTF-16");
  REQUIRE(run_script(scratch, "printf '1 2\\n- 3\\n' | " + filter + " >events").status == 0);
  CHECK(events_at(scratch / "events", {}) == "+<1><2> -<3> ");
}

}  // namespace windrow::test
