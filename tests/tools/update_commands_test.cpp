#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

/// A store `g` of `old`, with earlier results. `more` adds edges and vertices.
constexpr const char* kOldGraph = R"(
  set -e; windrow generate kronecker --scale 11 --edge-factor 2 | sort -u >all
  awk 'NR % 50' all >old; awk 'NR % 50 == 0' all >more
  windrow shard old -o g --quiet
  windrow run pagerank g -o ranks.csv --quiet; windrow run wcc g -o parts.tsv --quiet
)";

}  // namespace

TEST_CASE("update and compact report what they did, and info what is pending") {
  const Scratch scratch;
  const Outcome outcome = run_script(scratch, R"(
    set -e; echo 1 2 | windrow shard - -o g --quiet
    printf '+ 2 3\n- 1 2\n- 8 9\n' | windrow update g - --stats stats
    echo 3 4 | windrow update g - --defer
    windrow info g --json >info; windrow verify g >&2; windrow compact g; windrow compact g; windrow export g)");
  CHECK(outcome.out == "2\t3\n3\t4\n");
  for (const char* told :
       {"added 1 edge and 1 vertex, deleted 1 edge", "1 edge to delete was not there",
        "logged 1 change", "compacted g", "no pending changes"})
    CHECK(outcome.err == Having{told});
  CHECK(json_at(read_file(scratch / "stats"), "/added_edges") == "1");
  CHECK(json_at(read_file(scratch / "info"), "/pending_changes") == "3");
}

TEST_CASE("an update that is killed at any moment is all in or all out") {
  const Outcome outcome = run_script(Scratch(), std::string(kOldGraph) + R"script(
    windrow generate uniform --scale 12 >batch; cp -r g once
    count() { windrow export $1 | wc -l; }
    windrow update once batch --quiet
    for delay in 0.005 0.01 0.02 0.03 0.05 0.08 0.2; do
      rm -rf copy; cp -r g copy
      timeout -s KILL $delay windrow update copy batch --quiet || true
      windrow verify copy >&2
      [[ $(count copy) == $(count g) ]] && windrow update copy batch --quiet
      windrow export copy | cmp - <(windrow export once)
    done; echo whole)script");
  CHECK(outcome.out == "whole\n");
}

TEST_CASE("pagerank from an earlier result reaches a fresh run's answer, sooner") {
  const Scratch scratch;
  const Outcome outcome = run_script(scratch, std::string(kOldGraph) + R"(
    (cat more; sed -n 's/^/- /; 1,5p' old; echo - 0) | windrow update g -
    windrow run pagerank g --stats fresh >expected; windrow run pagerank g --from ranks.csv --stats warm)");
  const auto found = rows_of(outcome.out);
  const auto expected = rows_of(read_file(scratch / "expected"));
  REQUIRE((found.size() == expected.size() && found.size() > 500));
  double difference = 0;
  for (size_t i = 0; i < found.size(); ++i)
    difference += std::abs(std::stod(found[i][1]) - std::stod(expected[i][1]));
  CHECK(difference < 2e-6);
  const auto iterations = [&](const char* name) {
    return std::stoi(json_at(read_file(scratch / name), "/iterations"));
  };
  CHECK(iterations("warm") < iterations("fresh"));
}

TEST_CASE("wcc from an earlier result equals a fresh run, whatever happened since") {
  const auto [since, starts_afresh] = GENERATE(table<std::string, bool>({
      {"windrow update g more; echo + 9999 | windrow update g - --defer", false},
      {"sed -n 's/^/- /; 1~3p' old | windrow update g -", true},
      {"windrow update g more; windrow compact g", true},
      {"windrow update g more; sed -i 's/\\t.*[0-9]$/\\t0/' parts.tsv", true},
  }));
  CAPTURE(since);
  const Scratch scratch;
  const Outcome outcome =
      run_script(scratch, kOldGraph + since +
                              "; windrow run wcc g >expected; windrow run wcc g --from parts.tsv");
  CHECK((outcome.status == 0 && outcome.out == read_file(scratch / "expected")));
  system_files().attach_note(scratch.file("probe", ""), "note");
  SKIP_UNLESS(!system_files().note_of(scratch / "probe").empty(),
              "this file system has no extended attributes");
  CHECK((outcome.err == Having{"all edges are read"}) == starts_afresh);
}

TEST_CASE("an earlier result of another program is refused") {
  const Outcome outcome =
      run_script(Scratch(), std::string(kOldGraph) + "windrow run pagerank g --from parts.tsv");
  CHECK(outcome.status == 1);
  CHECK(outcome.err == Having{"parts.tsv: there is no column \"pagerank\"; --from takes"});
}

}  // namespace windrow::test
