#include <nlohmann/json.hpp>
#include <sys/syscall.h>

#include <cerrno>

#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {
namespace {

constexpr const char* kSmallStore =
    "windrow generate kronecker --scale 12 -o edges --quiet; windrow shard edges -o g --quiet; ";

/// Starts a `shard` that waits for more input, as the job %1, with the options in $1.
constexpr const char* kStalledShard = R"(
  set -m; mkfifo pipe
  stall() { windrow shard pipe "$@" & exec 3>pipe; windrow generate uniform --scale 14 >&3; }
)";

}  // namespace

TEST_CASE("bad input, a full disk and a damaged store each exit with 1, and leave no result") {
  const auto [script, message] = GENERATE(table<std::string, std::string>(
      {{"echo oops >>edges; windrow shard edges -o new", "edges:65537: expected 2 columns"},
       {"gzip <edges >all; head -c 9000 all >cut.gz; windrow shard cut.gz -o new",
        "cut.gz: the compressed data ends too early"},
       {"windrow shard missing -o new", "missing: cannot open: No such file"},
       {"(ulimit -f 50; windrow shard edges -o new)", "cannot write: File too large"},
       {"(ulimit -f 50; windrow export g -o new)", "cannot write: File too large"},
       {"windrow run pagerank g -o /dev/full", "No space left on device"},
       {"windrow run pagerank g -o nowhere/new", "nowhere/new: cannot create"},
       {"printf ZZ | dd of=g/shards.1.windrow bs=1 seek=999 conv=notrunc; windrow run pagerank g "
        "-o new",
        "damaged"},
       {"printf ZZ | dd of=g/rows.1.windrow bs=1 seek=999 conv=notrunc; windrow verify g",
        "damaged"},
       {"windrow run bfs g --source 99999 -o new", "the graph has no vertex \"99999\""},
       {"echo 1 2 -3 | windrow run sssp - --weighted --source 1 -o new",
        "sssp cannot use negative weights"},
       {"echo 1 99999 >pairs; windrow run common-neighbors g --pairs pairs -o new",
        "pairs:1: the graph has no vertex"},
       {"windrow info edges", "not a store"}}));
  const Scratch scratch;
  const Outcome outcome = run_script(scratch, kSmallStore + script);
  CHECK(outcome.status == 1);
  CHECK(outcome.err == Having{message});
  CHECK(run_script(scratch, "ls -d new*").status != 0);
}

TEST_CASE("Ctrl-C stops a waiting shard and cleans up") {
  const Scratch scratch;
  CHECK(run_script(scratch, std::string(kStalledShard) + "stall -o g; kill -INT $!; wait $!")
            .status == 130);
  CHECK(system_files().list(scratch.path()) == std::vector<std::string>{"pipe"});
}

TEST_CASE("after kill -9 an old store is whole, and a new one is no store and no obstacle") {
  const Outcome outcome = run_script(Scratch(), std::string(kSmallStore) + kStalledShard + R"(
    windrow export g >before
    stall -o g --force; kill -9 $!; wait $!; exec 3>&-
    windrow export g | cmp - before && echo whole
    stall -o new; kill -9 $!; wait $!; touch new/rows.1.windrow
    windrow info new || windrow shard edges -o new && ls new | grep -c rows)");
  CHECK(outcome.out == "whole\n1\n");
  CHECK(outcome.err == Having{"never finished"});
}

TEST_CASE("after kill -9 a result is missing, and the next run clears what was begun") {
  const Outcome outcome = run_script(Scratch(), std::string(kSmallStore) + R"(
    mkfifo pipe; mkdir temp out
    windrow run wcc pipe -o out/result --temp temp & exec 3>pipe; cat edges >&3
    windrow run wcc g -o out/result; ls out | wc -l; rm out/result
    kill -9 $!; wait $!; ls temp out/result
    windrow run wcc g -o out/result; ls out)");
  CHECK(outcome.out == "2\ntemp:\nresult\n");
}

TEST_CASE("readers run side by side on a read-only store, and write nothing there") {
  const Outcome outcome = run_script(Scratch(), std::string(kSmallStore) + R"(
    chmod -R a-w g; touch before; windrow run triangles g >expected
    for i in 1 2 3; do windrow run triangles g >found$i & done
    windrow verify g && wait && for i in 1 2 3; do cmp expected found$i && echo same; done
    find g -newer before; chmod -R u+w g)");
  CHECK(outcome.out == Having{"same\nsame\nsame\n"});
  CHECK(outcome.out.ends_with("same\n"));
}

TEST_CASE("a run that is killed again and again goes on to the same result") {
  const Outcome outcome = run_script(Scratch(), std::string(kSmallStore) + R"script(
    run="windrow run pagerank g --iterations 150 --checkpoint-every 0 --checkpoint"
    $run whole >expected
    for kill in 1 2 3 4; do
      before=$(sed -n 4p saved/checkpoint.windrow)
      $run saved --resume >/dev/null &
      while [[ $(sed -n 4p saved/checkpoint.windrow) == "$before" ]] && kill -0 $!; do :; done
      kill -9 $!; wait $!
    done
    $run saved --resume | cmp - expected && ls saved)script");
  CHECK(outcome.out == "checkpoint.windrow\n");
  CHECK(outcome.err == Having{"resuming after"});
}

TEST_CASE("a folder that cannot be listed to its end is an error") {
  const Scratch scratch;
  REQUIRE(run_script(scratch, "mkdir parts; echo 1 2 >parts/a").status == 0);
  CHECK(run_script(scratch, "windrow shard parts -o g", {{SYS_getdents64, EIO}}).err ==
        Having{"parts: cannot list"});
}

TEST_CASE("writers exclude each other, also where the file system has no locks") {
  const std::vector<Refusal> refusals(GENERATE(0, 1), {SYS_flock, ENOLCK});
  const Outcome outcome = run_script(Scratch(), R"(echo 1 2 | windrow shard - -o g; mkfifo pipe
    windrow update g pipe & exec 3>pipe
    until [[ -s g/.windrow-lock ]]; do sleep 0.01; done
    echo 3 4 | windrow update g - || echo refused
    kill -9 $!; wait $!
    echo 5 6 | windrow update g - && windrow export g; ls -A g | grep -c lock)",
                                     refusals);
  CHECK(outcome.out == "refused\n1\t2\n5\t6\n0\n");
}

TEST_CASE("a writer that has got past the lock is noticed, and its change stays") {
  const Outcome outcome = run_script(Scratch(), R"(echo 1 2 | windrow shard - -o g; mkfifo pipe
    windrow update g pipe & exec 3>pipe
    until [[ -s g/.windrow-lock ]]; do sleep 0.01; done
    rm g/.windrow-lock; echo 3 4 | windrow update g -
    echo 5 6 >&3; exec 3>&-; wait $! || windrow export g)",
                                     {{SYS_flock, ENOLCK}});
  CHECK(outcome.out == "1\t2\n3\t4\n");
  CHECK(outcome.err == Having{"another process has changed this store"});
}

TEST_CASE("a result keeps out of closed streams, appends to open ones, and keeps a file's mode") {
  const Outcome outcome = run_script(Scratch(), R"(echo 1 2 9 >edges
    windrow run wcc edges -o result 2>&-; cat result
    echo first >log; windrow run wcc edges -o /dev/fd/3 --stats /dev/stderr --quiet 3>>log 2>>log; head -n 2 log
    chmod 600 result; windrow run wcc edges -o result; stat -c %a result
    windrow run wcc edges >&- || echo failed)");
  CHECK(outcome.out == "vertex\tcomponent\n1\t1\n2\t1\nfirst\nvertex\tcomponent\n600\nfailed\n");
}

TEST_CASE("a closed pipe ends a command quietly") {
  const Outcome outcome = run_script(Scratch(), "windrow generate grid --scale 20 | head -1");
  CHECK(outcome.out == "0 1\n");
  CHECK(outcome.err.empty());
}

TEST_CASE("a kernel that refuses io_uring or its registered buffers changes no result") {
  const Scratch scratch;
  const std::string run = "windrow run pagerank g --cache 0 --io direct --stats stats";
  const auto backend = [&] { return json_at(read_file(scratch / "stats"), "/io_backend"); };
  const std::string expected = run_script(scratch, kSmallStore + run).out;
  const std::string unhindered = backend();
  REQUIRE(rows_of(expected).size() > 3000);
  CHECK((run_script(scratch, run, {{SYS_io_uring_register, ENOMEM}}).out == expected));
  CHECK(backend() == unhindered);
  CHECK((run_script(scratch, run, {{SYS_io_uring_setup, EPERM}}).out == expected));
  CHECK(backend() == "\"pread\"");
  CHECK((run_script(scratch, run, {{SYS_io_uring_enter, EPERM}}).out == expected));
  CHECK(backend() == "\"pread\"");
}

TEST_CASE("a graph whose vertices do not fit is refused, with a budget that does", "[large]") {
  const Scratch scratch;
  const std::string run =
      "windrow run " +
      std::string(GENERATE("scc", "louvain", "leiden", "triangles", "lcc", "common-neighbors")) +
      " g --top 1 --memory ";
  const Outcome refused = run_script(
      scratch, "echo 1 2 | windrow shard - -o g --vertices 5500000 --quiet; " + run + "64M");
  CHECK(refused.status == 1);
  REQUIRE(refused.err == Having{"pass --memory "});
  const int megabytes = std::stoi(refused.err.substr(refused.err.find("--memory ") + 9));
  CHECK(run_script(scratch, run + std::to_string(megabytes) + "M").status == 0);
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
TEST_CASE("labels that only just fit leave room to look up their ids", "[large]") {
  constexpr uint64_t kVertices = 10'000'000;
  const Scratch scratch;
  REQUIRE(run_script(scratch, "echo 1 2 | windrow shard - -o g --vertices 10000000").status == 0);
  const std::string run = "windrow run wcc g --threads 2 --memory 72M -o r.npy --stats stats";
  REQUIRE(run_script(scratch, run).status == 0);
  const auto stats = nlohmann::json::parse(read_file(scratch / "stats"));
  CHECK(stats["bytes_read"] < 5 * kVertices * sizeof(uint64_t));
}
#endif

}  // namespace windrow::test
