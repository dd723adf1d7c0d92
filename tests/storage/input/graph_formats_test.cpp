// The formats that are no tables. tests/python/test_formats.py reads what NetworkX writes in them.
#include "support/reading.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

std::string outline_of(const Imported& found) {
  return fmt::format("{} {}\n{}", found.graph.vertices,
                     found.graph.directed ? "directed" : "undirected", found.edges);
}

/// From a text of zeros and ones, with the highest bit first.
std::string from_bits(std::string bits) {
  std::erase(bits, ' ');
  bits.resize(round_up(bits.size(), 8), '0');
  std::string bytes;
  for (size_t i = 0; i < bits.size(); i += 8)
    bytes += static_cast<char>(std::stoi(bits.substr(i, 8), nullptr, 2));
  return bytes;
}

}  // namespace

TEST_CASE(
    "each format is recognised by its content, with its direction, weights and lone vertices") {
  const auto [text, outline] = GENERATE(table<std::string, std::string>({
      {R"(<graphml><key id="w" for="edge" attr.name="Weight"><default>2</default></key>
          <graph edgedefault="undirected"><node id="c"><data key="w"><node id="no"/></data></node>
          <edge source="b &amp; d" target="a"/><edge source="a" target="a"><data key="w">
          0.5</data></edge></graph></graphml>)",
       "3 undirected\na a 0.5\na b & d 2\n"},
      {R"(<graphml><graph edgedefault="undirected"><edge source="1" target="2"/>
          <edge source="2" target="3" directed="true"/></graph></graphml>)",
       "3 directed\n1 2\n2 1\n2 3\n"},
      {"<?xml version='1.0' encoding='ISO-8859-1'?><gexf><graph defaultedgetype='directed'><edges>"
       "<edge source='\xe9' target='a' weight='3'/></edges></graph></gexf>",
       "2 directed\né a 3\n"},
      {"Creator \"x\"\ngraph\n[\n edge [ source 7 target 3 weight 2 ]\n node [ id 3 label "
       "\"Zo&#235; [\" graphics [ x 1 ] ]\n"
       " node [ id 7 label \"b\" ]\n directed 1\n]\n",
       "2 directed\nb Zoë [ 2\n"},
      {"graph [ node [ id 1 label \"a\" ] node [ id 2 label \"a\" ] edge [ source 2 target 1 ] ]",
       "2 undirected\n1 2\n"},
      {"% note\n*Network x\n*vertices 3\n1 \"a b\" 0.1\n2 c\n3 \"d\"\n*arcs\n1 2 4 c Red\n",
       "3 directed\na b c 4\n"},
      {"*Vertices 4\n*Arcslist\n1 2 3\n*Edges\n2 3\n*Partition p\n*Vertices 4\n1\n",
       "4 directed\n1 2\n1 3\n2 3\n3 2\n"},
      {"*Vertices 3 1\n*Matrix\n0 5\n", "3 directed\n1 3 5\n"},
      {R"({"links": [{"target": 1, "source": 2, "x": [{"source": 5}]}], "nodes": [{"id": 9}], "directed": false})",
       "3 undirected\n1 2\n"},
      {R"({"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 1, "target": 0}]})",
       "3 directed\n1 0\n"},
      {R"({"elements": {"nodes": [{"data": {"id": "c"}}], "edges": [{"data": {"source": "a", "target": "b"}}]}})",
       "3 directed\na b\n"},
      {R"({"graph": {"directed": false, "nodes": {"c": {}}, "edges": [{"source": "b", "target": "a"}]}})",
       "3 undirected\na b\n"},
      {"{\"from\": 1, \"to\": 2, \"weight\": 3}\n\n{\"to\": 1, \"from\": 2, \"weight\": null}\n",
       "2 directed\n1 2 3\n2 1 1\n"},
      {"[[1, 2], [2, 3, {\"weight\": 4}]]", "3 directed\n1 2 1\n2 3 4\n"},
      {"[1,2]\n[2, 3]\n", "3 directed\n1 2\n2 3\n"},
      {"# x\n<a> <p> <caf\\u00E9> .\n<c> <p> \"a <b> .\"@en .\n_:x <p> _:y.\n",
       "5 directed\n_:x _:y\na café\n"},
      {"nodedef>name VARCHAR,label VARCHAR\nc,'x, y'\nedgedef>node1 VARCHAR,node2 VARCHAR,weight "
       "DOUBLE\nb,a,2\n",
       "3 undirected\na b 2\n"},
      {"1 Ada\n2 Bo\n3 Cem\n#\n1 2 knows\n", "3 directed\n1 2\n"},
      {"# 1\n2 0.5\n# 2\n3 2.5\n", "3 undirected\n1 2 0.5\n2 3 2.5\n"},
      {"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 1\n<END OF "
       "METADATA>\n~\tinit_node\tterm_node\tcapacity\t;\n\t1\t2\t900\t;\n",
       "3 directed\n1 2\n"},
      {"# 2019\n1 2\n# 2020\n2 3\n", "3 directed\n1 2\n2 3\n"},
      {"1 2\n2 1\n#\n2 2\n", "2 directed\n1 2\n2 1\n2 2\n"},
  }));
  CAPTURE(text);
  const Imported found = import_text(text);
  CHECK(outline_of(found) == outline);
  CHECK(found.warnings.empty());
}

TEST_CASE("an edge's attributes can be chosen as its weight and its type") {
  const std::string text = R"({"source": 1, "target": 2, "value": 3, "km": 4, "kind": "road"})";
  CHECK(import_text(text).told == Having{R"(ignored the edges' "kind", "km", "value")"});
  CHECK(import_text(text, {.weighted = true}).edges == "1 2 3\n");
  CHECK(import_text(text, {.columns = {"target", "source", "km"}, .type_column = "kind"}).edges ==
        "2 1 4 road\n");
  CHECK(refusal(text, {.columns = {"1", "2", "miles"}}) == Having{"no edge has that weight"});
  CHECK(import_text("<a> <p> <b> .\n", {.type_column = "2"}).edges == "a b p\n");
  CHECK(import_text("*Vertices 2\n1 a\n2 b\n*Arcs\n1 2 3\n",
                    {.ids = IdReading::kInteger, .columns = {"1", "2"}})
            .edges == "1 2\n");
}

TEST_CASE("a fault in any of them is reported with its line") {
  const auto [text, message] = GENERATE(table<std::string, std::string>({
      {"<graphml><graph>\n<edge source='1' target='2'/>", "edges:2: the XML is malformed"},
      {"<graphml><graph>\n<edge source='1'/></graph></graphml>", "edges:2: an id is empty"},
      {"<graphml><graph/>\n<graph/></graphml>", "edges:2: the file holds more than one graph"},
      {"<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", "declares entities"},
      {"<graphml><!--" + std::string(5 * kMiB, 'x'), "longer than 1 MiB"},
      {"graph [\nnode [ id 1 ]\n", "edges:3: the file ends inside a list"},
      {"graph [\nedge [ source 1 target 2 weight \"x\" ] ]",
       "edges:2: the weight \"x\" is not a number"},
      {"graph [ node [ id 1 label \"a\" ] edge [ source 1 target 2 ] ]",
       "no vertex has that number"},
      {"*Vertices 2\n*Arcs\n1 3\n", "edges:3: expected a vertex from 1 to 2"},
      {"*Vertices 2\n*Matrix\n0 1\n", "declares 4 cells"},
      {"{\"source\": 1, \"target\": 2}\n{\"source\": 1", "edges:2: the JSON is malformed"},
      {"{\"a\": [1, 2], \"b\": [1]}", "do not say which are source and target"},
      {"[[0, 0, 1, 2], [1, 2, 2, 3]]", "a weight at most"},
      {R"({"nodes": [{"id": 1}], "adjacency": [[]]})", "no \"links\""},
      {R"({"nodes": [{"id": "a"}], "links": [{"source": 0, "target": 0}]})",
       "the nodes' positions"},
      {"{\"a\": \"" + std::string(2 * kMiB, 'x'), "longer than 1 MiB"},
      {"<a> <p> <b> .\n<a> <p> <b>, <c> .\n", "edges:2: expected one triple"},
  }));
  CHECK(refusal(text) == Having{message});
  CHECK(import_text("<a> <p> <b> .\noops\n", {.skip_bad_lines = true}).skipped == 1);
}

TEST_CASE("labels that do not fit in memory give the same graph") {
  constexpr int kVertices = 5000;
  const auto label = [](int vertex) { return fmt::format("{:x>40}", 10000 + vertex); };
  std::string text = "graph [ directed 1\n";
  std::string edges;
  for (int vertex = 0; vertex < kVertices; ++vertex) {
    const int target = vertex * 7 % kVertices;
    text += fmt::format("node [ id {} label \"{}\" ] edge [ source {} target {} ]\n",
                        3 * vertex - 9, label(vertex), 3 * vertex - 9, 3 * target - 9);
    edges += label(vertex) + " " + label(target) + "\n";
  }
  const Scratch scratch;
  CHECK((import_paths({scratch.file("graph", text + "]")}, {}, GENERATE(2, 16) * kMiB).edges ==
         edges));
}

TEST_CASE("WebGraph's lists are put together from copies, runs and gaps") {
  // Vertex 0 has the run 1 to 4, and 6. Vertex 1 copies 1, 2 and 6 from it, and adds 0.
  const std::string graph = from_bits(
      "00110 1 010 011 1 01 00101"
      "00101 01 011 011 010 1 1010"
      "1 1 1 1 1");
  const Scratch scratch;
  const auto read = [&](const std::string& bytes, int arcs) {
    write_file(scratch / "g.properties",
               fmt::format("graphclass=it.unimi.dsi.webgraph.BVGraph\nnodes=7\narcs={}\n"
                           "windowsize=7\nminintervallength=4\nzetak=3\ncompressionflags=\n",
                           arcs));
    return import_paths({scratch.file("g.graph", bytes)});
  };
  CHECK(outline_of(read(graph, 9)) == "7 directed\n0 1\n0 2\n0 3\n0 4\n0 6\n1 0\n1 1\n1 2\n1 6\n");
  CHECK(error_of<InputError>([&] { read(graph, 10); }) == Having{"declares 10 arcs"});
  CHECK(error_of<InputError>([&] { read(graph.substr(0, 4), 9); }) == Having{"truncated"});
}

}  // namespace windrow::test
