#include <sstream>

#include "support/reading.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/npy.h"

namespace windrow::test {
namespace {

std::string matrix(const std::string& kind, const std::string& body) {
  return "%%MatrixMarket matrix " + kind + "\n% a comment\n" + body;
}

/// Such as "3 directed: 1 2\n".
std::string shape_of(const Imported& found) {
  return fmt::format("{} {}: {}", found.graph.vertices,
                     found.graph.directed ? "directed" : "undirected", found.edges);
}

std::string shape_of(const std::string& text, const ReadOptions& options = {},
                     const std::string& name = "edges") {
  return shape_of(import_text(text, options, name));
}

template <class T>
std::string raw(std::vector<T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

}  // namespace

TEST_CASE("Matrix Market is read in every shape and symmetry") {
  CHECK(shape_of(matrix("coordinate real general", "4 4 2\n2 1 0.5\n\n 1  3 0\n")) ==
        "4 directed: 1 3 0\n2 1 0.5\n");
  CHECK(shape_of(matrix("COORDINATE Pattern Symmetric", "3 3 2\n2 1\n3 3\n")) ==
        "3 undirected: 1 2\n3 3\n");
  CHECK(shape_of(matrix("coordinate integer skew-symmetric", "2 2 1\n2 1 7\n")) ==
        "2 directed: 1 2 -7\n2 1 7\n");
  CHECK(shape_of(matrix("coordinate pattern general", "2 3 2\n1 1\n2 3\n")) ==
        "5 directed: 1 3\n2 5\n");
  CHECK(shape_of(matrix("array real general", "2 2\n1\n2\n0\n4\n")) ==
        "2 directed: 1 1 1\n2 1 2\n2 2 4\n");
  CHECK(shape_of(matrix("array real general", "1 2\n5\n6\n")) == "3 directed: 1 2 5\n1 3 6\n");
  CHECK(shape_of(matrix("array real symmetric", "2 2\n1\n2\n3\n")) ==
        "2 undirected: 1 1 1\n1 2 2\n2 2 3\n");
  CHECK(shape_of(matrix("array real skew-symmetric", "3 3\n0\n0\n3\n")) ==
        "3 directed: 2 3 -3\n3 2 3\n");
  CHECK(shape_of("3 3 1\n1 2 5\n", {}, "bare.mtx") == "3 directed: 1 2 5\n");
  const std::string complex = matrix("coordinate complex hermitian", "2 2 1\n2 1 1 -1\n");
  CHECK(refusal(complex) == Having{"complex, and a weight is real; pass --columns 1,2"});
  CHECK(shape_of(complex, {.columns = {"1", "2"}}) == "2 undirected: 1 2\n");
}

TEST_CASE("METIS is read with every format code, and each edge once") {
  const int code = GENERATE(0, 1, 10, 11, 100, 101, 110, 111);
  CAPTURE(code);
  const std::string start =
      std::string(code >= 100 ? "3 " : "") + (code / 10 % 2 == 1 ? "2 4 " : "");
  const bool weighted = code % 2 == 1;
  const std::string text =
      fmt::format("% c\n4 2 {:03}{}\n{s}2{a}\n% c\n{s}1{a} 4{b}\n{s}\n{s}2{b}\n", code,
                  code / 10 % 2 == 1 ? " 2" : "", fmt::arg("s", start),
                  fmt::arg("a", weighted ? " 5" : ""), fmt::arg("b", weighted ? " 6" : ""));
  const Scratch scratch;
  ShardOptions options;
  options.repeats = Repeats::kKeep;
  CHECK(shape_of(import_paths({scratch.file("g.graph", text)}, options)) ==
        (weighted ? "4 undirected: 1 2 5\n2 4 6\n" : "4 undirected: 1 2\n2 4\n"));
}

TEST_CASE("DIMACS, PACE, KONECT and Ligra files are known by their content") {
  CHECK(shape_of("c a\np sp 3 2\nc b\na 1 2 5\na 2 1 6\n") == "3 directed: 1 2 5\n2 1 6\n");
  CHECK(shape_of("p edge 3 1\ne 3 1\n") == "3 undirected: 1 3\n");
  CHECK(shape_of("p max 2 1\nn 1 s\nn 2 t\na 1 2 9\n") == "2 directed: 1 2 9\n");
  CHECK(shape_of("p tw 3 1\n2 1\n") == "3 undirected: 1 2\n");
  CHECK(shape_of("% sym unweighted\n% 1 3 3\n2 1\n") == "3 undirected: 1 2\n");
  CHECK(shape_of("% asym posweighted\n2 1 0.5 1200\n") == "2 directed: 2 1 0.5\n");
  CHECK(shape_of("% asym positive\n2 1 1 1200\n") == "2 directed: 2 1\n");
  CHECK(shape_of("% bip unweighted\n% 2 3 2\n1 1\n2 1\n") == "5 undirected: 1 4\n2 4\n");
  CHECK(shape_of("% bip weighted\n1 1 5\n2 1 6\n") == "3 undirected: 1 3 5\n2 3 6\n");
  CHECK(shape_of("AdjacencyGraph\n4\n3\n0\n2\n2\n3\n1\n2\n0\n") == "4 directed: 0 1\n0 2\n2 0\n");
  CHECK(shape_of("WeightedAdjacencyGraph\n2\n2\n0\n1\n1\n0\n7\n8\n") ==
        "2 directed: 0 1 7\n1 0 8\n");
  CHECK(shape_of("4 3\n2 3\n1\n1 4\n3\n") == "4 undirected: 1 2\n1 3\n3 4\n");
}

TEST_CASE("adjacency lists are read as NetworkX and GraphChi write them") {
  const std::string header = "#script.py\n# GMT Sun Dec 20 05:00:00 2026\n# \n";
  CHECK(shape_of(header + "1 2 3\n2 3\n3\n9\n") == "4 directed: 1 2\n1 3\n2 3\n");
  CHECK(shape_of("1 2\nx 1 y\nz\n", {}, "g.adjlist") == "5 directed: 1 2\nx 1\nx y\n");
  CHECK(shape_of(header + "a 2\nb {}\nc {'weight': 3}\nd 0\n") == "4 directed: a b 1\na c 3\n");
  CHECK(shape_of("1 2 2 3\n2 1 3\n9 0\n") == "4 directed: 1 2\n1 3\n2 3\n");
  CHECK(shape_of("1 2 3\n2 3 4\n", {.format = InputFormat::kAdjacencyList}) ==
        "4 directed: 1 2\n1 3\n2 3\n2 4\n");
  CHECK(refusal("1 2\n2 3 4\n") == Having{"pass --format adjlist"});
}

TEST_CASE("an adjacency line may be far longer than the memory") {
  std::string text = "0";
  for (int leaf = 1; leaf <= 100000; ++leaf) text += " " + std::to_string(leaf);
  const Scratch scratch;
  CHECK(import_paths({scratch.file("star.adjlist", text)}, {}, 512 * kKiB).graph.edges == 100000);
}

TEST_CASE("what a header declares is checked") {
  const auto [name, text, message] = GENERATE(table<std::string, std::string, std::string>(
      {{"g", matrix("coordinate pattern general", "3 3 2\n1 2\n"),
        "declares 2 entries, and the file has 1; it may be truncated"},
       {"g", matrix("coordinate pattern general", "3 3 1\n1 2\n2 3\n"),
        "declares 1 entries, and the file has 2"},
       {"g", matrix("coordinate pattern general", "3 3 2\n1 2\n0 3\n"),
        "g:5: the id \"0\" is not between 1 and 3"},
       {"g", matrix("coordinate real general", "3 3 1\n1 2\n"), "g:4: expected 3 columns"},
       {"g", matrix("coordinate pattern general", "1000000000000000 1000000000000000 0\n"),
        "g:3: the header declares 1,000,000,000,000,000 vertices"},
       {"g", matrix("array real general", "2 2\n1\n2\n3\n"), "a weight is missing"},
       {"g", matrix("coordinate real odd", ""), "g:1: the banner is not like"},
       {"g", "p sp 2 2\na 1 2 1\n", "declares 2 edges, and the file has 1"},
       {"g", "p sp 2 1\na 1 3 1\n", "g:2: the id \"3\" is not between 1 and 2"},
       {"g", "p tw 1000000000000000 0\n", "a store holds at most 4,294,967,294"},
       {"g", "% sym unweighted\n% 2 3 3\n1 2\n", "declares 2 edges, and the file has 1"},
       {"g", "% sym dynamic\n1 2 +1 5\n", "additions and removals"},
       {"g.graph", "4 1\n2\n1\n", "declares 4 METIS vertex lines, and the file has 2"},
       {"g.graph", "2 1\n2\n1\n1\n",
        "g.graph:4: the METIS header declares 2 vertices, and there are more lines"},
       {"g.graph", "3 1\n2\n3\n\n", "an edge is missing from the line of one of its ends"},
       {"g.graph", "2 3\n2\n1\n", "declares 6 neighbours"},
       {"g.graph", "2 1\n2\n0\n", "g.graph:3: expected a METIS neighbour from 1 to 2, found \"0\""},
       {"g", "AdjacencyGraph\n2\n2\n0\n1\n1\n", "a target is missing"},
       {"g", "AdjacencyGraph\n2\n1\n0\n5\n1\n", "g:5: expected an offset from 0 to 1"},
       {"g", "AdjacencyGraph\n4000000000\n1\n0\n", "an offset is missing"}}));
  CHECK(refusal(text, {}, name) == Having{message});
  CHECK(refusal("1 2 5\n", {.format = InputFormat::kGraphChi}) ==
        Having{"edges:1: \"1\" declares 2 neighbours and has 1"});
}

TEST_CASE("NumPy arrays are read in either shape, order and type") {
  const std::string expected = "1 4\n2 5\n3 6\n7 8\n";
  const std::vector<int64_t> by_end{1, 2, 3, 7, 4, 5, 6, 8};
  const auto fortran = [](std::string header) {
    return header.replace(header.find("False"), 5, "True ");
  };
  CHECK(import_text(npy_header("'<i8'", "(2, 4)") + raw(by_end)).edges == expected);
  CHECK(import_text(fortran(npy_header("'<i8'", "(4, 2)")) + raw(by_end)).edges == expected);
  CHECK(import_text(npy_header("'|u1'", "(4, 2)") + "\1\4\2\5\3\6\7\x08").edges == expected);
  CHECK(import_text(fortran(npy_header("'<f4'", "(2, 4)")) + raw<float>({1, 4, 2, 5, 3, 6, 7, 8}))
            .edges == expected);
  CHECK(import_text(npy_header("'>i2'", "(1, 2)") + "\xff\xfe\1\1").edges == "-2 257\n");
  CHECK(import_text(npy_header("'<f8'", "(3, 1)") + raw<double>({1, 2, 0.5}), {.weighted = true})
            .edges == "1 2 0.5\n");
  CHECK(refusal(npy_header("'<i8'", "(2, 1000000000000000)") + raw(by_end)) == Having{"truncated"});
  CHECK(refusal(npy_header("'<i8'", "(8,)") + raw(by_end)) ==
        Having{"int64 of shape (8,); edges need"});
  CHECK(refusal(npy_header("'<f8'", "(1, 2)") + raw<double>({1, 2.5})) ==
        Having{"the id 2.5 is not an exact whole number"});
  CHECK(refusal(npy_header("'<U3'", "(1, 2)")) == Having{"not plain numbers"});
}

TEST_CASE("binary pairs and triples are read in both widths, and a partial one is refused") {
  const std::string pairs = raw<uint32_t>({1, 0, 2, 1U << 31});
  CHECK(import_text(pairs, {.format = InputFormat::kBinary32}).edges == "1 0\n2 2147483648\n");
  CHECK(import_text(pairs, {.format = InputFormat::kBinary64}).edges == "1 9223372036854775810\n");
  const ReadOptions triples{.format = InputFormat::kBinary32, .weighted = true};
  CHECK(import_text(raw<uint32_t>({1, 2}) + raw<float>({0.25F}), triples).edges == "1 2 0.25\n");
  CHECK(import_text(raw<uint64_t>({1, 2}) + raw<double>({0.1}),
                    {.format = InputFormat::kBinary64, .weighted = true})
            .edges == "1 2 0.1\n");
  CHECK(refusal(raw<uint32_t>({1, 2, 3}), triples) ==
        Having{"the weight at byte 8 looks like an integer"});
  CHECK(refusal(pairs.substr(0, 12), {.format = InputFormat::kBinary32}) ==
        Having{"12 bytes are not a whole number"});
  CHECK(refusal(pairs) == Having{"--format binary32"});
  CHECK(refusal("1 2\n3 4\n", {.format = InputFormat::kBinary32}) == Having{"this is text"});
}

TEST_CASE("formats that are not read are named, with the way forward") {
  const auto [text, message] = GENERATE(table<std::string, std::string>(
      {{"PAR1\x15\x04", "cannot be read as Parquet"},
       {"Obj\1", "an Avro file"},
       {"<?xml version=\"1.0\"?>\n<rows>", "XML other than GraphML or GEXF"},
       {"<!DOCTYPE html>\n", "a web page"},
       {"digraph G {\n a -> b\n}", "DOT"},
       {"(1, 2)\n(2, 3)\n", "Python tuples"},
       {"0,1,0\n1,0,1\n0,1,0\n", "an adjacency matrix"},
       {"@prefix : <x> .\n", "Turtle"}}));
  CHECK(refusal(text) == Having{message});
}

TEST_CASE("other projects' sample files give the graphs that those projects state") {
  SKIP_UNLESS(!data_file("formats").empty(), kNoData);
  const auto read = [](const std::string& name) { return import_paths({data_file(name)}); };
  for (const char* name : {"4.el", "4.gr", "4.graph", "4.mtx", "4.wel", "4w.graph", "4w.mtx"}) {
    // GAP counts every id up to the largest as a vertex.
    ShardOptions options;
    options.declared_vertices = std::string_view(name).ends_with("el") ? 14 : 0;
    const Manifest graph = import_paths({data_file("formats/gapbs") + "/" + name}, options).graph;
    CHECK(read_file(data_file(fmt::format("formats/gapbs/graph-{}.out", name))) ==
          Having{fmt::format("has {} nodes and {} {} edges", graph.vertices,
                             graph.edges - graph.self_loops,
                             graph.directed ? "directed" : "undirected")});
  }
  const auto counts = [&](const std::string& name) {
    const Manifest graph = read(name).graph;
    return fmt::format("{} {} {}", graph.vertices, graph.edges,
                       graph.directed ? "directed" : "undirected");
  };
  CHECK(counts("formats/konect/out.opsahl-powergrid") == "4941 6594 undirected");
  CHECK(counts("formats/metis/test.mgraph") == "766 1314 undirected");
  CHECK(counts("formats/ligra/rMatGraph_J_5_100") == "128 708 directed");
  CHECK(counts("formats/ligra/rMatGraph_WJ_5_100") == "128 708 directed");
  CHECK(counts("formats/lagraph/karate.mtx") == "34 78 undirected");
  CHECK(counts("formats/lagraph/lp_afiro.mtx") == "78 102 directed");
  CHECK(counts("formats/lagraph/empty.mtx") == "7 0 directed");
  CHECK(counts("graphalytics/example-directed-input") == "10 17 directed");
  const std::string west = read("formats/lagraph/west0067.mtx").edges;
  CHECK((read("formats/lagraph/west0067_jumbled.mtx").edges == west));
  CHECK((read("formats/lagraph/west0067_noheader.mtx").edges == west));
}

}  // namespace windrow::test
