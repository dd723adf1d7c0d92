// Tables as real downloads have them, which are easy to misread.
#include "support/reading.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/text.h"

namespace windrow::test {

TEST_CASE("a table that is unusual but clear is read right, without a warning") {
  const auto [text, edges] = GENERATE(table<std::string, std::string>({
      {"\"V1\" \"V2\"\n\"1\" 41 52\n\"2\" 52 63\n", "41 52\n52 63\n"},
      {"\"a\" \"b\"\n\"3\" \"x\" \"y\"\n\"7\" \"y\" \"z\"\n", "x y\ny z\n"},
      {"from to\n1 41 52\n2 52 63\n", "41 52\n52 63\n"},
      {"Two words\n1 2 5\n2 3 7\n", "1 2\n2 3\n"},
      {"#Record ID\tGene Interactor A\tGene Interactor B\tSystem\n7001\t15\t28\tscreen\n",
       "15 28\n"},
      {"# Made today\n# source,target,weight\n1,2,5\n", "1 2 5\n"},
      {"My graph\n# source,target,weight,\n1,2,5,\n", "1 2 5\n"},
      {"# Format: from to\n1 2 5\n", "1 2\n"},
      {"[1] [2]\n", "[1] [2]\n"},
      {"% u v weight\n1 2 5\n", "1 2 5\n"},
      {"# edges with weight\n1 2 5\n", "1 2\n"},
      {"#node1\tnode2\tcombined_score\nKIN1\tPHO2\t0.91\n", "KIN1 PHO2\n"},
      {"node1,node2,start,end\n1,2,1600000000,1600000060\n", "1 2\n"},
      {"onset,terminus,tail,head\n0,5,1,2\n", "1 2\n"},
      {"head,relation,tail\na,likes,b\n", "a b\n"},
      {"hero1,hero2\nAda,Bo\nBo,Cem\n", "Ada Bo\nBo Cem\n"},
      {"1::501::5::970000001\n2::502::3::970000002\n", "1 501\n2 502\n"},
      {"fe80::1 fe80::2\n", "fe80::1 fe80::2\n"},
      {"%bip unweighted\n1,1\n2,1\n", "1 3\n2 3\n"},
      {"%%MatrixMarket matrix coordinate pattern symmetric\n%3 3 2\n2 1\n3 2\n", "1 2\n2 3\n"},
      {"0 1 5\n1 2 2\n2 3 1\n3 4 3\n4 5 2\n", "0 1\n1 2\n2 3\n3 4\n4 5\n"},
      {"paper,cited_paper\n1,2\n", "1 2\n"},
      {"a,b,red\nb,c,blue\n", "a b\nb c\n"},
      {"1e+05 1.2e+07\n", "100000 12000000\n"},
  }));
  CAPTURE(text);
  const Imported found = import_text(text);
  CHECK(found.edges == edges);
  CHECK(found.warnings.empty());
}

TEST_CASE(
    "a table that could mean two things gets a warning, and each flag that it names settles that") {
  struct Case {
    std::string text;
    std::string flags;
    std::string edges;
    std::string flags_to_keep;
  };
  const Case doubtful = GENERATE(values<Case>({
      {"oslo\tin\tnorway\nnorway\tborders\tsweden\n", "--columns 1,3 and --type-column 2",
       "norway sweden borders\noslo norway in\n", "--columns 1,2"},
      {"5\t_hypernym\t7\n7\t_hypernym\t9\n", "--columns 1,3", "5 7\n7 9\n", "--columns 1,2"},
      {"userId,movieId,rating\n1,1,4\n2,1,5\n", "--bipartite", "left:1 right:1\nleft:2 right:1\n",
       "--columns 1,2"},
      {"1\t1\t5\t881250949\n1\t2\t3\t881250949\n2\t1\t4\t881250949\n", "--bipartite",
       "left:1 right:1\nleft:1 right:2\nleft:2 right:1\n", "--columns 1,2"},
      {"0 0 1 .5\n1 0 4 .5\n2 1 2 .5\n3 2 3 .5\n4 3 0 .5\n", "--columns 2,3",
       "0 1\n0 4\n1 2\n2 3\n3 0\n", "--columns 1,2"},
      {"1\t2,3\n2\t3\n", "--format adjlist and --delimiter ','", "1 2\n1 3\n2 3\n", "--ids text"},
      {"a\t\"b\nc\td\ne\tf\"\n", "--quotes none",
       "# Windrow: backslashes in ids are escapes\na \\x22b\nc d\ne f\"\n", "--quotes double"},
      {"who,whom,start,end\na,b,5,6\n", "--columns 1,2", "a b\n", "--columns 3,4"},
      {"payer,payee\nAda,Bo\nBo,Cem\nCem,Ada\n", "--header", "Ada Bo\nBo Cem\nCem Ada\n",
       "--no-header"},
      {"a,\\N\n", "--ids text", "a \\N\n", "--ids text"},
      {"5,8.12346E+17\n", "--ids integer", "5 812346000000000000\n", "--ids integer"},
      {"0 0 1 2 3\n1 2 2 3 4\n", "--columns 1,2", "0 0\n1 2\n", "--columns 1,2"},
      {"Ada Park Bo Lind\nBo Lind Cem Aksoy\n", "--columns 1,2", "Ada Park\nBo Lind\n",
       "--columns 1,2"},
  }));
  CAPTURE(doubtful.text);
  const Scratch scratch;
  const std::string shard =
      "windrow shard " + scratch.file("table", doubtful.text) + " -o g --force --quiet ";
  const Outcome strict = run_script(scratch, shard + "--strict");
  CHECK(strict.status == 1);
  CHECK(system_files().list(scratch.path()) == std::vector<std::string>{"table"});
  const Outcome warned = run_script(scratch, shard);
  CHECK(warned.status == 0);
  CHECK(warned.err == replaced(strict.err, "windrow: error", "warning"));
  CHECK(warned.err == Having{doubtful.flags});
  CHECK(warned.err == Having{doubtful.flags_to_keep});
  CHECK(run_script(scratch, shard + "--strict " + doubtful.flags_to_keep).status == 0);
  CHECK(run_script(scratch, shard + "--strict " + replaced(doubtful.flags, " and ", " ") +
                                " && windrow export g | tr '\\t' ' '")
            .out == doubtful.edges);
}

TEST_CASE("a table that cannot be a list of edges is refused by its cause") {
  const auto [text, message] = GENERATE(table<std::string, std::string>({
      {"0 4 5 0\n4 0 6 0\n5 6 0 3\n0 0 3 0\n", "an adjacency matrix"},
      {",A,B,C\nA,0,1,1\nB,1,0,0\nC,0,1,0\n", "an adjacency matrix"},
      {"\"A\" \"B\"\n\"A\" 0 2\n\"B\" 3 0\n", "an adjacency matrix"},
      {",2,5\n2,3,7\n", "edges:1: an id is empty"},
      {"# from to\n5 4\n1 2\n2 3\n3 4\n4 5\n", "or the numbers of vertices and edges"},
      {"Ada Park Bo Lind {}\n", "edges:1: 4 words stand before the attributes"},
      {"%%MatrixMarket matrix coordinate pattern symmetric\n2 1\n", "add that line"},
  }));
  CHECK(refusal(text) == Having{message});
}

TEST_CASE("a missing value among numbers is a bad line, and never a vertex") {
  const std::string missing = GENERATE("nan", "NA", "\\N", "NULL", "None");
  const std::string text =
      "source,target\n1,2" + std::string(GENERATE("", ".0")) + "\n2,1\n3," + missing + "\n";
  CHECK(refusal(text) == Having{"edges:4: \"" + missing + "\" stands where a number is missing"});
  CHECK(import_text(text, {.skip_bad_lines = true}).edges == "1 2\n2 1\n");
  CHECK(import_text(text, {.ids = IdReading::kText}).graph.edges == 3);
  CHECK(refusal("1,2.0\n2,unknown\n") == Having{"edges:2: \"unknown\" stands where"});
}

TEST_CASE("an adjacency list may have another separator, or tuples as ids") {
  const ReadOptions lists{.format = InputFormat::kAdjacencyList};
  for (const char* text : {"p;q\nq;r;s\n", "p, q\nq, r, s\n"})
    CHECK(import_text(text, lists).edges == "p q\nq r\nq s\n");
  CHECK(import_text("a b;c d\n", {.format = InputFormat::kAdjacencyList, .delimiter = ';'})
            .graph.vertices == 2);
  CHECK(import_text("1,2 3,4\n", lists).edges == "1,2 3,4\n");
  const Imported grid = import_text("(0, 0) (1, 0) (0, 1)\n(1, 1)\n", lists);
  CHECK(grid.edges == "(0, 0) (0, 1)\n(0, 0) (1, 0)\n");
  CHECK(grid.graph.vertices == 4);
  CHECK(refusal("(0, 0) (1,\n", lists) == Having{"edges:1: \"(1,\" opens a tuple"});
}

TEST_CASE("files of one graph whose columns differ get a warning") {
  const Scratch scratch;
  const std::string edges = scratch.file("edges", "node_1,node_2\n0,1\n");
  CHECK(import_paths({edges, scratch.file("labels", "id,target\n0,7\n")}).warnings ==
        Having{"labels: its columns differ"});
  CHECK(import_paths({edges, scratch.file("more", "from,to\n0,7\n")}).warnings.empty());
}

TEST_CASE("the sides of a bipartite graph stay apart, with their weights and types") {
  const Imported found = import_text(
      "1,1.0,2,x\n2,1,3,y\n", {.columns = {"1", "2", "3"}, .type_column = "4", .bipartite = true});
  CHECK(found.edges == "left:1 right:1 2 x\nleft:2 right:1 3 y\n");
  CHECK(refusal("p sp 2 0\n", {.bipartite = true}) == Having{"without their sides"});
}

TEST_CASE("a list of vertices may be one row, or have a heading") {
  const std::string list = GENERATE("1,3,4", "1 3 4", "# a\\n1\\n# b\\n3\\n4", "name\\n1\\n3\\n4");
  const Outcome outcome =
      run_script(Scratch(), "printf '" + list + R"(' >list; printf 'name\nann\nbo\n' >names
    printf '1 2\n3 2\n4 2\n' | windrow run walk - --sources list --length 1 | cut -f 1 | tail -n +2
    echo ann cy | windrow run wcc - --vertices names | cut -f 1)");
  CHECK(outcome.out == "1\n3\n4\nvertex\nann\nbo\ncy\n");
}

TEST_CASE("a list of vertices may have a title above its header") {
  const std::string list =
      GENERATE("My list\\nvertex\\nal\\ncy", "A report,\\n,\\nvertex,weight\\nal,1.5\\ncy,2");
  CHECK(run_script(Scratch(),
                   "printf '" + list + "' >list; echo al bo | windrow run wcc - --vertices list")
            .out == "vertex\tcomponent\nal\tal\nbo\tal\ncy\tcy\n");
}

}  // namespace windrow::test
