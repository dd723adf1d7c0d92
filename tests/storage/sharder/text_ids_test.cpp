#include "support/reading.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/output/table_writer.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/verify.h"

namespace windrow::test {

TEST_CASE(
    "text ids and types give exactly the input's edges, whenever text starts and however often it "
    "spills") {
  const uint64_t seed = GENERATE(seeds(0, 24));
  CAPTURE(seed);
  Random random(seed);
  const size_t count = seed % 8 == 0 ? 40000 : 1 + random.below(3000);
  const size_t first_text = random.below(2) == 0 ? 0 : random.below(count);
  const uint64_t distinct = 2 + random.below(2 * count);
  const std::string prefix = std::array<std::string, 3>{
      "é", "https://example.org/wiki/", std::string(270, 'x')}[random.below(count > 6000 ? 2 : 3)];
  const uint64_t types = random.below(3) * 150;
  ShardOptions options;
  options.undirected = random.below(2) == 0;
  options.zstd = random.below(4) == 0;
  options.layout = {.widest_interval = 512, .block_size = 64};
  options.reading = {.weighted = true, .type_column = types > 0 ? "4" : "", .header = false};

  std::string text;
  std::map<std::array<std::string, 3>, size_t> expected;
  std::set<std::string> ids;
  for (size_t i = 0; i < count; ++i) {
    std::array<std::string, 3> edge;
    for (size_t end = 0; end < 2; ++end) {
      const bool is_text = i == first_text || (i > first_text && random.below(4) != 0);
      edge[end] = (is_text ? prefix : "") +
                  std::to_string(static_cast<int64_t>(random.below(distinct)) - 3);
      ids.insert(edge[end]);
    }
    if (types > 0) edge[2] = " t" + std::to_string(random.below(types));
    text += fmt::format("{} {} {}{}\n", edge[0], edge[1], i, edge[2]);
    if (options.undirected && edge[1] < edge[0]) std::swap(edge[0], edge[1]);
    expected[edge] = i;
  }
  std::string lines;
  for (const auto& [edge, weight] : expected)
    lines += fmt::format("{} {} {}{}\n", edge[0], edge[1], weight, edge[2]);

  const Scratch scratch;
  options.inputs = {scratch.file("edges", text)};
  Workspace workspace(random.below(3) == 0 ? 32 * kMiB : 512 * kKiB + random.below(512 * kKiB),
                      1 + random.below(4));
  shard(workspace, options, scratch / "store");
  const Store store(scratch / "store");
  verify(workspace, store);
  CHECK((exported(store) == lines));
  REQUIRE(store.manifest().vertices == ids.size());
  IdIndexFinder finder(workspace, store);
  const size_t id_index = random.below(ids.size());
  const std::string& id = *std::next(ids.begin(), static_cast<ptrdiff_t>(id_index));
  CHECK(finder.id_index_of(id) == id_index);
  CHECK_FALSE(finder.id_index_of(id + "?"));
}

TEST_CASE("a few long texts among many short ones print whole") {
  std::string text;
  for (int i = 1000; i < 9000; ++i)
    text += fmt::format("a{} b{}{}\n", i, i, std::string(i < 1040 ? kLongestTextId - 5 : 0, 'x'));
  CHECK((import_text(text, {.header = false}).edges == text));
}

TEST_CASE("id indexes print as their ids, whether or not the ids fit in memory") {
  const Scratch scratch;
  std::string text;
  for (int id_index = 0; id_index < 30000; id_index += 2)
    text += fmt::format("{} {}\n", 7 * id_index - 8, 7 * id_index - 1);
  const auto store = make_store(scratch, text);
  Workspace workspace(GENERATE(512 * kKiB, 64 * kMiB), 1);
  OutputFile output(workspace, scratch / "table");
  TableWriter table(workspace, *store, TableFormat::kTsv,
                    {{"a", CellKind::kIdIndex}, {"b", CellKind::kIdIndex}}, output);
  std::string expected;
  Random random(1);
  for (int row = 0; row < 3000; ++row) {
    const uint64_t id_index = random.below(row < 1000 ? 30000 : 3) + (row < 2000 ? 0 : 29997);
    table.add(std::array{id_index, row % 5 == 0 ? kNoCell : 1}.data());
    expected +=
        fmt::format("{}{}\n", 7 * static_cast<int>(id_index) - 8, row % 5 == 0 ? "" : "\t-1");
  }
  table.finish();
  output.commit();
  CHECK((read_file(scratch / "table") == expected));
}

TEST_CASE("ids written as floats are integers only if all ids are, in any part of the input") {
  const Scratch scratch;
  std::string text;
  for (int i = 0; i < 20000; ++i)
    text += fmt::format("{}{} {}\n", i, i == 15000 ? ".0" : "", i + 1);
  const std::string path = scratch.file("edges", text);
  const Manifest numbers = import_paths({path}, {}, 512 * kKiB).graph;
  CHECK((numbers.id_type == IdType::kSigned && numbers.vertices == 20001));
  const Manifest texts = import_paths({path, scratch.file("more", "0 x\n")}, {}, 512 * kKiB).graph;
  CHECK((texts.id_type == IdType::kText && texts.vertices == 20003));
  CHECK(import_paths(
            {scratch.file("low", "-1 0\n"), scratch.file("high", "0 18446744073709551615\n")})
            .edges == "-1 0\n0 18446744073709551615\n");
}

TEST_CASE("programs take and print text ids") {
  const auto output = [](const std::string& command) {
    const Outcome outcome =
        run_script(Scratch(), R"(printf 'from,to\ncy,bo\nbo,New York\ncy,New York\n10,9\n' >e
      printf 'Id,Label\nlone wolf,x\ncy,y\n' >v; windrow shard e -o g --vertices v --quiet; )" +
                                  command);
    return outcome.status == 0 ? outcome.out : outcome.err;
  };
  CHECK(output("windrow run wcc g") ==
        "vertex\tcomponent\n10\t10\n9\t10\nNew York\tNew York\nbo\tNew York\ncy\tNew York\nlone "
        "wolf\tlone wolf\n");
  CHECK(output("windrow run bfs g --source bo | grep -v inf") ==
        "vertex\tdepth\nNew York\t1\nbo\t0\n");
  CHECK(output("windrow run pagerank g --top 1 | cut -f 1") == "vertex\nNew York\n");
  CHECK(output("windrow run bfs g --source Bo") == Having{"no vertex \"Bo\""});
  CHECK(output("windrow run wcc g -o c.npy; tail -c 48 c.npy | od -An -td8 -v | xargs") ==
        "0 0 2 2 2 5\n");
  const std::string pairs =
      "printf 'Target;Source\\nbo;\"New York\"\\nbo;who\\n' | iconv -t UTF-16 | gzip >p; windrow "
      "run common-neighbors g --pairs p";
  CHECK(output(pairs) ==
        Having{"p:3: the graph has no vertex \"who\"; fix the line or pass --skip-bad-lines"});
  CHECK(output(pairs + " --skip-bad-lines | cut -f 1-3") ==
        "source\ttarget\tcommon\nNew York\tbo\t1\n");
}

TEST_CASE("a list of vertices is read with or without a header or other columns") {
  const std::string list = GENERATE("a b\nc d\n", "vertex\na b\nc d\n", "name,id\nx,a b\ny,c d\n",
                                    "\"a b\" 1\n\"c d\" 2\n", ",node\n0,a b\n1,c d\n");
  CAPTURE(list);
  const Scratch scratch;
  ShardOptions options;
  options.vertex_file = scratch.file("list", list);
  options.declared_vertices = 2;
  CHECK(import_paths({scratch.file("edges", "1,a b\n")}, options).graph.vertices == 4);
}

TEST_CASE("a user's text stays one cell, and stays text") {
  const auto [text, tsv, csv] = GENERATE(table<std::string, std::string, std::string>(
      {{"plain é", "plain é", "plain é"},
       {"a\tb\r\nc", "a\\tb\\r\\nc", "\"a\tb\r\nc\""},
       {"\033[2J\u009b", "\\x1b[2J\\xc2\\x9b", "\033[2J\u009b"},
       {"a\\tb\\u", "a\\\\tb\\u", "a\\tb\\u"},
       {"\"q\",", "\\x22q\",", "\"\"\"q\"\",\""},
       {"=1+1", "=1+1", "'=1+1"},
       {"'=1+1", "'=1+1", "''=1+1"},
       {" @x", "\\x20@x", "\"' @x\""},
       {"+49", "+49", "'+49"},
       {"-5", "-5", "-5"}}));
  std::string row;
  append_tsv_cell(row, text);
  CHECK(std::exchange(row, "") == tsv);
  append_csv_cell(row, text);
  CHECK(row == csv);
}

TEST_CASE("hostile ids cannot forge a row or a formula in any result") {
  const Outcome outcome =
      run_script(Scratch(), R"(printf 'src,dst\n=cmd(),"x\t1\nforged\033"\n' | windrow shard - -o g
    windrow run bfs g --source '=cmd()'; windrow export g -o e.csv; head -c 8 e.csv)");
  CHECK(outcome.out == "vertex\tdepth\n=cmd()\t0\nx\\t1\\nforged\\x1b\t1\n'=cmd(),");
}

}  // namespace windrow::test
