#include "support/reading.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {

TEST_CASE("an edge list reads the same however it is laid out") {
  const std::string text = GENERATE(
      "1 2\n3 4\n5 6\n", "1 2\r\n3 4\r\n5 6\r\n", "1 2\r3 4\r5 6\r", "1 2\n3 4\n5 6",
      "\ufeff1\t2\n3\t4\n\ufeff5\t6\n\x1a", "# a\n% b\n\n1 2\n// c\n  \n#7 8\n3 4\n5 6 # d\n",
      "  1   2  \n3\t 4\t\n5 6\n", "1,2\n3 , 4\n,\n5,\u00a06\n", "1;2\n3;4\n5;6;;\n",
      "1|2\n3|4\n5|6\n", "1 2 x\n3 4 17\n5 6 0.5\n", "1,2,\n3,4,\"a,\n7,8\"\n5,6,7\n",
      "\"1\",\"2\"\n\"3\", \"4\"\n5,6\n", "1.0,2.0\n3.0,4\n5,6.00\n", "1,0;2,0\n3,0;4,0\n5,0;6,0\n",
      "1.000000e+00 2e+00\n3 4\n5 6\n", "1 -> 2\n3 -> 4\n5 -> 6\n", "sep=;\na;b\n1;2\n3;4\n5;6\n",
      "1 2 {}\n3 4 {'color': 'a b'}\n5 6 {}\n", "Friends in 2020\n\n1 2\n3 4\n5 6\n",
      "My graph\nfrom to\n1 2\n3 4\n5 6\n",
      "Export,,\nmade today, by hand\n,,\nTo,From,x\n2,1,a\n4,3,b\n6,5,c\n",
      "6 3\n1 2 9\n3 4 9\n5 6 9\n");
  CAPTURE(text);
  const Imported found = import_text(text);
  CHECK(found.edges == "1 2\n3 4\n5 6\n");
  CHECK(found.graph.id_type == IdType::kSigned);
  CHECK(found.warnings.empty());
}

TEST_CASE("the columns of the usual exports are found by their names") {
  const std::string text = GENERATE(
      "Source,Target,Type,Id,Label,timeset,Weight\na,b,Directed,0,,,0.5\nb,c,Directed,1,,,2\n",
      ":START_ID(P),weight:float,:END_ID(P),:TYPE\na,0.5,b,KNOWS\nb,2,c,KNOWS\n",
      "_type,_start,_end,weight\nK,a,b,0.5\nK,b,c,2\n", "weight,dst,src\n0.5,b,a\n2,c,b\n",
      ",source,target,weight\n0,a,b,0.5\n1,b,c,2\n",
      "\"from\" \"to\" \"weight\"\n\"1\" \"a\" \"b\" 0.5\n\"2\" \"b\" \"c\" 2\n",
      " SOURCE_ID ;TARGET ID; Weight (kg)\na;b;0,5\nb;c;2\n",
      "hash,from_address,to_address,w\nx,a,b,.5\ny,b,c,2\n",
      "protein1\tprotein2\tweight\na\tb\t0.5\nb\tc\t2\n",
      "time,payer,payee,weight\n1,a,b,0.5\n2,b,c,2\n",
      "src,dst,weight\na,b,0.5\nsrc,dst,weight\nb,c,2\n", "#source target weight\na b 0.5\nb c 2\n",
      "a b {'name': \"it's 'weight': 9\", 'weight': 0.5}\nb c {'old': {'weight': 1}, 'weight': "
      "np.int64(2)}\n",
      "a,b,{'weight': 0.5, 'x': 1}\nb,c,{'x': [1, 2], 'weight': 2}\n");
  CAPTURE(text);
  const Imported found = import_text(text);
  CHECK(found.edges == "a b 0.5\nb c 2\n");
  CHECK(found.warnings.empty());
}

TEST_CASE("a first row is a header or an edge by the evidence, and else by a flag") {
  for (const char* header : {"person,friend", "node1,node2", "user_a,user_b", "Follower,Followee"})
    CHECK(import_text(header + std::string("\nann,bob\nbob,cy\n")).edges == "ann bob\nbob cy\n");
  for (const std::string edges : {"ann bob\ncy di\n", "node1 node2\nnode3 node4\n", "u v\nv w\n",
                                  "user1 user2\n", "1 x\n2 3\n", "a b\nhead tail\ntail a\n"})
    CHECK(import_text(edges).edges == edges);
  const std::string doubtful = "left,right\nu1,u2\nu2,u3\nu3,u4\n";
  CHECK(refusal(doubtful) == Having{"edges:1: \"left\", \"right\" could be a header or hold ids; "
                                    "pass --header or --no-header"});
  CHECK(import_text(doubtful, {.header = true}).graph.edges == 3);
  CHECK(import_text(doubtful, {.header = false}).graph.edges == 4);
}

TEST_CASE("a line of sizes is never taken for an edge") {
  const std::string text = "5 4\n1 2\n2 3\n3 4\n4 5\n";
  CHECK(refusal(text) == Having{"edges:1: this line could be an edge, or the numbers"});
  CHECK(import_text(text, {.skip_lines = 1}).graph.edges == 4);
  CHECK(import_text(text, {.header = false}).graph.edges == 5);
  CHECK(refusal("5 9\n1 2 1\n2 3 1\n") ==
        Having{"edges:1: this line is no edge like the others, nor their count, which is 2"});
  CHECK(import_text("# Nodes: 3 Edges: 7\n1 2\n2 3\n").told ==
        Having{"declares 7 edges, and the file has 2"});
}

TEST_CASE("columns are chosen by name or position, and a header that names none is refused") {
  const std::string text = "when,Who,whom,paid\n9,a,b,3\n";
  CHECK(refusal(text) ==
        Having{"does not say which columns are source and target; pass --columns"});
  CHECK(import_text(text, {.columns = {"who", "whom", "paid"}}).edges == "a b 3\n");
  CHECK(import_text(text, {.weighted = true, .columns = {"3", "2"}}).edges == "b a 3\n");
  CHECK(import_text(text, {.columns = {"who", "whom"}}).told ==
        Having{"ignored the columns \"when\", \"paid\""});
  CHECK(refusal(text, {.columns = {"who", "what"}}) ==
        Having{"there is no column \"what\"; give --columns names among \"when\""});
  CHECK(refusal(text, {.columns = {"2", "who"}}) == Having{"column 2 is chosen twice"});
  CHECK(refusal("Id,Label,age\n1,ann,30\n") == Having{"a table of nodes"});
  CHECK(refusal(":START_ID(User),:END_ID(Film)\n1,1\n") == Having{"separate sets of ids"});
}

TEST_CASE("Gephi's Type column sets the direction, and may not change") {
  const std::string text = "Source,Target,Type\n2,1,Undirected\n";
  CHECK(import_text(text).edges == "1 2\n");
  CHECK(refusal(text + "2,3,Directed\n") ==
        Having{"edges:3: this edge is \"Directed\" and the first was not"});
}

TEST_CASE("ids of every length and sign are read exactly") {
  std::string text;
  for (size_t digits = 1; digits <= 20; ++digits) {
    const std::string id = std::string("12345678901234567890").substr(0, digits);
    text += fmt::format("{} {}\n", id, id);
  }
  text += "18446744073709551615 9223372036854775808\n";
  CHECK(import_text(text).edges == text);
  text =
      "-9223372036854775808 9223372036854775807\n-1 0\n0 -1\n9223372036854775806 "
      "9223372036854775807\n";
  CHECK(import_text(text).edges == text);
}

TEST_CASE("ids that are no plain integers stay as they are written") {
  for (const std::string text :
       {"007 7\n", "+7 7\n", "-0 0\n", "1.0 1\n1.5 1\n", "12e4 120000\n", "1,000 1000\n2 3\n",
        "-1 9223372036854775808\n", "1 18446744073709551616\n"}) {
    const Imported found = import_text(text);
    CHECK(found.edges == text);
    CHECK(found.graph.id_type == IdType::kText);
  }
  CHECK(import_text("7 8\n007 8\n").told ==
        Having{"edges:2: \"007\" is not a plain integer, so all ids are read as text"});
  CHECK(import_text("7 8\n007 8.0\n", {.ids = IdReading::kInteger}).edges == "7 8\n");
  CHECK(import_text("x 8\n7 8\n").warnings == Having{"edges:1: \"x\" is not a plain integer"});
  CHECK(import_text("9 1\n10 1\n", {.ids = IdReading::kText}).edges == "10 1\n9 1\n");
  CHECK(import_text("\"a \"\"b\"\"\",\"c,\nd\"\n\"e \\\"f\\\"\",5\" g\n").edges ==
        "# Windrow: backslashes in ids are escapes\na \"b\" c,\\nd\ne \"f\" 5\" g\n");
}

TEST_CASE("a line that could be a comment or an edge between text ids needs a flag") {
  const std::string text = "# tags\nai,#ml\n#ml,db\n";
  CHECK(refusal(text) ==
        Having{"edges:3: \"#ml,db\" could be a comment or hold ids; pass --comments"});
  CHECK(refusal("#DIV/0!,2\n1,2\n") == Having{"edges:1: \"#DIV/0!,2\" could be a comment"});
  CHECK(import_text(text, {.comments = "#"}).edges == "ai #ml\n");
  CHECK(import_text(text, {.skip_lines = 1, .comments = ""}).edges == "\"#ml\" db\nai #ml\n");
}

TEST_CASE("weights are read exactly in any notation") {
  CHECK(import_text("1 2 0.1\n1 3 +2e3\n1 4 -.5\n1 5 16777217\n1 6 1e-300\n1 7 inf\n",
                    {.weighted = true})
            .edges == "1 2 0.1\n1 3 2000\n1 4 -0.5\n1 5 16777217\n1 6 1e-300\n1 7 inf\n");
  for (const char* text : {"1;2;0,5\n1;3;1,250\n1;4;1.000,5\n", "1 2 0,5\n1 3 1,25\n1 4 1000,5\n",
                           "1,2,\"0,5\"\n1,3,\"1,25\"\n1,4,\"1,000.5\"\n"})
    CHECK(import_text(text, {.weighted = true}).edges == "1 2 0.5\n1 3 1.25\n1 4 1000.5\n");
  CHECK(import_text("1 2 {}\n1 3 {'weight': 4}\n").edges == "1 2 1\n1 3 4\n");
}

TEST_CASE("a weight that two conventions read differently needs a flag") {
  CHECK(refusal("1;2;1,250\n", {.weighted = true}) ==
        Having{"edges:1: the weight \"1,250\" could have a decimal mark or"});
  CHECK(refusal("1;2;0,5\n1;3;1.250\n", {.weighted = true}) ==
        Having{"edges:2: the weight \"1.250\" could have"});
  CHECK(import_text("1;2;1,250\n", {.weighted = true, .decimal = DecimalMark::kComma}).edges ==
        "1 2 1.25\n");
  CHECK(import_text("1;2;1,250\n", {.weighted = true, .decimal = DecimalMark::kPoint}).edges ==
        "1 2 1250\n");
  CHECK(refusal("1,2,0,5\n2,3,1,25\n", {.weighted = true}) ==
        Having{"could be one weight with a decimal comma"});
  CHECK(import_text("1,2,0,5\n", {.weighted = true, .decimal = DecimalMark::kPoint}).edges ==
        "1 2 0\n");
  CHECK(refusal("src,dst,weight\n1,2,0,5\n") == Having{"edges:2: expected 3 columns, found 4"});
}

TEST_CASE("a bad line is reported with its number, its cause and a remedy") {
  CHECK(refusal("1 2\n\nalice\n") == Having{"edges:3: expected 2 columns, found 1 (\"alice\"); fix "
                                            "the line or pass --skip-bad-lines"});
  CHECK(refusal("1 2\r\n3 x\r\n", {.ids = IdReading::kInteger}) ==
        Having{"edges:2: \"x\" is not an integer"});
  CHECK(refusal("1 2\n3 4 5\n") == Having{"edges:2: expected 2 columns, found 3"});
  CHECK(refusal("1,2\n,2\n") == Having{"edges:2: an id is empty"});
  CHECK(refusal("a,\"b\nc\"\nd,\"e\nf,g\n") == Having{"edges:3: a quote is never closed"});
  CHECK(refusal("a,b\nc,\"d\"e\n") == Having{"edges:2: text follows a closing quote"});
  CHECK(refusal("1 2\n", {.weighted = true}) == Having{"edges:1: expected 3 columns, found 2"});
  CHECK(refusal("1 2 1\n1 2 x\n", {.weighted = true}) ==
        Having{"edges:2: the weight \"x\" is not a number"});
  CHECK(refusal("1 2 1\n1 2 1e999\n", {.weighted = true}) ==
        Having{"edges:2: the weight \"1e999\" does not fit"});
  CHECK(refusal("1 2\n\033[2J\n") == Having{"\"\\x1b[2J\""});
}

TEST_CASE("input past a limit is refused, and input at it is read") {
  const std::string longest(kLongestTextId, 'x');
  const Scratch scratch;
  const auto read = [&](const std::string& text) {
    return import_paths({scratch.file("edges", text)}, {}, 48 * kMiB);
  };
  const auto error = [&](const std::string& text) {
    return error_of<InputError>([&] { read(text); });
  };
  CHECK((read("a " + longest + "\n").edges == "a " + longest + "\n"));
  CHECK(error("a b\na x" + longest + "\n") == Having{"is longer than 16,384 bytes"});
  CHECK(error("1 2\n" + std::string(1 << 20, '1')) ==
        Having{"edges:2: the line is longer than 256.0 KiB"});
  std::string wide = "1,2";
  for (int column = 2; column < 16384; ++column) wide += ",7";
  CHECK(read(wide).edges == "1 2\n");
  CHECK(error(wide + ",7") == Having{"the limit is 16,384"});
}

TEST_CASE("bad lines are skipped on request, counted, and the first of them shown") {
  std::string text = "1,2\n";
  for (int line = 2; line <= 9001; ++line) text += line % 300 == 0 ? "oops\n" : "3,4\n";
  const Imported found = import_text(text + "\"5,6\n7,8\n", {.skip_bad_lines = true});
  CHECK(found.edges == "1 2\n3 4\n7 8\n");
  CHECK(found.skipped == 31);
  CHECK(found.told == Having{"edges:3000: skipped: expected 2 columns, found 1 (\"oops\")"});
  CHECK_FALSE(found.told == Having{"edges:3300"});
  CHECK(refusal("1:2\n3:4\n", {.skip_bad_lines = true}) == Having{"every line is bad"});
}

TEST_CASE("the first bad line of a long file is the one reported, whatever its line ends") {
  const std::string end = GENERATE("\n", "\r\n", "\r");
  const bool two_lines_each = GENERATE(false, true);
  std::string text;
  for (int line = 1; line < 12345; line += two_lines_each ? 2 : 1)
    text += std::to_string(line) + (two_lines_each ? ",1,\"a" + end + "b,c,d\"" : " 1") + end;
  for (int line = 0; line < 8000; ++line) text += "oops" + end;
  const Scratch scratch;
  CHECK(error_of<InputError>([&] {
          import_paths({scratch.file("edges", text)}, {}, 1536 * kKiB);
        }) == Having{"edges:12345:"});
}

TEST_CASE("edges of different types are no repeats, and keep their types") {
  const Imported found =
      import_text("src,rel,dst,w\n1,b,2,5\n1,a,2,6\n2,a,1,7\n1,b,2,8\n", {.type_column = "rel"});
  CHECK(found.edges == "1 2 6 a\n1 2 8 b\n2 1 7 a\n");
  CHECK(found.graph.edge_types == std::vector<std::string>{"a", "b"});
  CHECK(import_text("x 10 y\nx 9 y\n", {.type_column = "2"}).edges == "x y 9\nx y 10\n");
  std::string many;
  for (size_t type = 0; type <= kMostEdgeTypes; ++type) many += fmt::format("1 2 {}\n", type);
  CHECK(refusal(many, {.type_column = "3"}) == Having{"pass the limit of 16,384 names"});
}

}  // namespace windrow::test
