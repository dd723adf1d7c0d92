#include "support/reading.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

/// What `windrow export` prints after `script` has made the store g.
std::string edges_after(const std::string& script) {
  const Outcome outcome = run_script(Scratch(), script + " && windrow export g | tr '\\t' ' '");
  return outcome.status == 0 ? outcome.out : outcome.err;
}

}  // namespace

TEST_CASE("compressed input is read whole, or refused if it is cut or damaged") {
  const std::string tool = GENERATE("gzip", "zstd", "bzip2", "xz");
  CAPTURE(tool);
  const Scratch scratch;
  REQUIRE(run_script(scratch, "seq 60000 | sed 's/$/ 1/' | tee plain | split -l 40000 --filter=" +
                                  tool + " >packed")
              .status == 0);
  std::string packed = read_file(scratch / "packed");
  CHECK((import_text(packed).edges == read_file(scratch / "plain")));
  for (const size_t size : {size_t{11}, packed.size() / 2, packed.size() - 1})
    CHECK(refusal(packed.substr(0, size)) == Having{"truncated"});
  CHECK(refusal(packed + "trailing words") == Having{"damaged"});
  packed[packed.size() - (tool == "zstd"    ? 2
                          : tool == "bzip2" ? 3
                                            : 6)] ^= 1;  // In what checks the data.
  CHECK(refusal(packed) == Having{"damaged"});
}

TEST_CASE("a zip archive is read from a file or a pipe, and refused if it is not sound") {
  const std::string make =
      "mkdir __MACOSX; echo x >__MACOSX/._a; echo Read me >README.txt; printf 'src,dst\\n1,2\\n' "
      ">a.csv; "
      "echo 3,4 | gzip >b.csv.gz; zip -qr all.zip .; ";
  CHECK(edges_after(make + "windrow shard all.zip -o g") == "1 2\n3 4\n");
  CHECK(edges_after(make + "cat all.zip | windrow shard - -o g") == "1 2\n3 4\n");
  CHECK(edges_after("echo 1 2 | zip -q | windrow shard - -o g") == "1 2\n");
  CHECK(edges_after(make + "head -c 300 all.zip | windrow shard - -o g") ==
        Having{"damaged or truncated"});
  CHECK(edges_after(make + "sed -i s/1,2/1,7/ all.zip; windrow shard all.zip -o g") ==
        Having{"damaged or truncated"});
  CHECK(edges_after(make + "zip -qP word locked.zip a.csv; windrow shard locked.zip -o g") ==
        Having{"\"a.csv\" is encrypted"});
  CHECK(edges_after(make + "zip -qfz wide.zip a.csv; windrow shard wide.zip -o g") == "1 2\n");
  CHECK(edges_after(
            "echo 1 2 >é; LC_ALL=C.UTF-8 zip -q a.zip é; LC_ALL=C windrow shard a.zip -o g") ==
        "1 2\n");
  CHECK(edges_after("touch '[Content_Types].xml'; zip -qr b.xlsx .; windrow shard b.xlsx -o g") ==
        Having{"an Excel workbook"});
}

TEST_CASE("the files of an archive are read in order of name, however they are stored") {
  const std::string count = GENERATE("9", "99");
  const std::string pack = GENERATE("zip -q a", "tar czf a.zip");
  CHECK(edges_after("for i in $(seq -w " + count + "); do echo 1 2 $((10#$i)) >p$i; done; " + pack +
                    " $(ls -r); windrow shard a.zip -o g --weighted") == "1 2 " + count + "\n");
}

TEST_CASE("a tar archive gives its graph, without the files that come with it") {
  CHECK(edges_after(
            R"(mkdir k; printf '%% sym\n2 1\n' >k/out.k; echo 7 8 >k/ent.k.name; echo x >k/meta.k
    tar cj k | windrow shard - -o g)") == "1 2\n");
  CHECK(edges_after(R"(mkdir m; printf '2 2 1\n2 1\n' >m/m.mtx; printf '2 1 1\n1 1\n' >m/m_b.mtx
    tar czf m.tgz m/m_b.mtx m/m.mtx; windrow shard m.tgz -o g)") == "2 1\n");
  const std::string make =
      R"(echo 2 1 >x.e; echo 1 0 >x-BFS; echo graph.x.directed = false >x.properties
    tar cf a ./x.e x-BFS x.properties; )";
  CHECK(edges_after(make + "windrow shard a -o g") == "1 2\n");
  CHECK(edges_after(make + "head -c 1200 a | windrow shard - -o g") ==
        Having{"damaged or truncated"});
  CHECK(edges_after(make + "gzip <a | head -c -4 | windrow shard - -o g") == Having{"truncated"});
}

TEST_CASE("Graphalytics properties name the weight and count the edges") {
  const std::string make = R"(echo 1 2 1999 0.5 >x.e
    printf 'graph.x.edge-properties.names = year, cost\ngraph.x.sssp.weight-property = cost\n' >x.properties; )";
  CHECK(edges_after(make + "windrow shard x.e -o g") == "1 2 0.5\n");
  CHECK(edges_after(make + "echo graph.x.meta.edges = 2 >>x.properties; windrow shard x.e -o g") ==
        Having{"declares 2 edges, and the file has 1"});
}

TEST_CASE("Graphalytics properties hold for edge files of any name") {
  CHECK(run_script(Scratch(), R"(echo 2 1 0.5 >a.txt; echo 3 2 2 >b.txt
    printf 'x.directed = false\nx.edge-properties.names = weight\nx.meta.edges = 2\n' >x.properties
    windrow shard x.properties a.txt b.txt -o g && windrow run sssp g --source 1)")
            .out == "vertex\tdistance\n1\t0\n2\t0.5\n3\t2.5\n");
}

TEST_CASE("a folder of part files is one graph, for shard and for run") {
  const std::string make =
      R"(mkdir -p out/day=2; touch out/_SUCCESS out/part-1.csv; echo junk >out/.part-0.csv.crc
    printf 'dst,src\nb,a\n' >out/day=2/part-0.csv; printf 'dst,src\nc,b\n' | gzip >out/part-0.csv.gz
    echo d,c >out/part-2.csv; )";
  CHECK(edges_after(make + "windrow shard out -o g") == "a b\nb c\nc d\n");
  CHECK(run_script(Scratch(), make + "windrow run bfs out --source b").out ==
        "vertex\tdepth\na\tinf\nb\t0\nc\t1\nd\t2\n");
  CHECK(edges_after("mkdir out; touch out/_SUCCESS; windrow shard out -o g") ==
        Having{"holds no data file"});
  CHECK(edges_after("echo 1 2 | windrow shard - -o s; windrow shard s -o g") ==
        Having{"a store already"});
}

TEST_CASE("files that disagree on direction or weights are refused") {
  const std::string make =
      "printf 'p tw 2 1\\n1 2\\n' >u; echo 4 3 >d; printf 'src dst w\\n5 6 7\\n' | tr ' ' , >w; ";
  CHECK(edges_after(make + "windrow shard u d -o g") ==
        Having{"u and d: one is directed and the other is not"});
  CHECK(edges_after(make + "windrow shard u d -o g --undirected") == "1 2\n3 4\n");
  CHECK(edges_after(make + "windrow shard d w -o g") == Having{"w: it has weights, unlike d"});
}

TEST_CASE("the files of a Graphalytics graph find each other") {
  const std::string inputs = GENERATE("x.e", "x.v", "x.v x.e", ".");
  const Outcome outcome = run_script(Scratch(), R"(seq 3 >x.v; echo 2 1 0.5 >x.e; echo 1 0 >x-BFS
    printf 'graph.x.directed = false\ngraph.x.edge-properties.names = weight\n' >x.properties
    windrow shard -o g --repeats sum )" + inputs + " && windrow run sssp g --source 1");
  CHECK(outcome.out == "vertex\tdistance\n1\t0\n2\t0.5\n3\tinf\n");
}

TEST_CASE("UTF-16 and UTF-32 are recognised, and a code page is asked for") {
  const std::string text = "printf 'Source\\tTarget\\r\\nZoë\\tJosé\\r\\n' | ";
  for (const char* encoding : {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32"})
    CHECK(edges_after(text + "iconv -f UTF-8 -t " + encoding + " | gzip | windrow shard - -o g") ==
          "Zoë José\n");
  const std::string legacy = text + "iconv -f UTF-8 -t CP1252 | windrow shard - -o g";
  CHECK(edges_after(legacy) ==
        Having{"input:2: \"Zo\\xeb\" is not UTF-8; name the file's encoding, such as --encoding"});
  CHECK(edges_after(legacy + " --encoding windows-1252") == "Zoë José\n");
  CHECK(edges_after(legacy + " --encoding klingon") == Having{"no encoding that"});
  CHECK(edges_after(text + "iconv -f UTF-8 -t UTF-16 | head -c -3 | windrow shard - -o g") ==
        Having{"not valid UTF-16"});
  CHECK(import_text("a \xe0\xe1", {.encoding = "windows-1255"}).edges == "a אב\n");
  CHECK(import_text("# caf\xe9\n1,2,caf\xe9\n").edges == "1 2\n");
}

TEST_CASE("an endless line is refused without reading on") {
  const std::string format = GENERATE("auto", "adjlist", "mtx", "ligra");
  CHECK(edges_after("yes | tr -d '\\n' | windrow shard - -o g --memory 64M --format " + format) ==
        Having{"longer than"});
}

}  // namespace windrow::test
