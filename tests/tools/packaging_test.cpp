#include "support/shell.h"
#include "support/testing.h"

namespace windrow::test {

TEST_CASE("the man page and the completion have every option that the help has") {
  const std::string command = GENERATE("shard", "run pagerank", "run ppr", "stream", "info");
  const Outcome outcome = run_script(Scratch(), "command='" + command + "'" + R"script(
    windrow $command --help | sed -n 's/^ \{2,10\}\(-., *\)\?\(--[a-z-]*\).*/\2/p' | sort -u >help
    source <(windrow completion bash)
    COMP_WORDS=(windrow $command --); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _windrow
    printf '%s\n' "${COMPREPLY[@]}" | sort -u | diff - help
    windrow manual | sed 's/\\-/-/g' | grep -A1 '^.TP' | grep -o -- '--[a-z-]*' | sort -u | comm -13 - help
    grep -c -- --memory help)script");
  CHECK(outcome.out == "--help\n1\n");
}

TEST_CASE("bash completes commands, programs and choices, and leaves files to the shell") {
  const auto [words, expected] =
      GENERATE(table<std::string, std::string>({{"s", "shard subgraph stream serve"},
                                                {"run page", "pagerank"},
                                                {"run wcc g --io ''", "auto direct buffered"},
                                                {"generate k", "kronecker"},
                                                {"run wcc ''", ""},
                                                {"shard run -o ''", ""}}));
  CHECK(
      run_script(Scratch(),
                 "source <(windrow completion bash); COMP_WORDS=(windrow " + words +
                     "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _windrow; echo -n ${COMPREPLY[*]}")
          .out == expected);
}

TEST_CASE("a build of any type installs its command") {
  const Outcome outcome =
      run_script(Scratch(), fmt::format("cmake --install {} --component command --prefix here >&2; "
                                        "here/bin/windrow --version; ls here/share/man/man1",
                                        parent_folder(WINDROW_COMMAND)));
  CHECK(outcome.out == Having{"\nwindrow.1\n"});
  CHECK(outcome.out.starts_with("windrow "));
}

TEST_CASE("an outside project builds its own program against an installation", "[large]") {
  const Outcome outcome =
      run_script(Scratch(), fmt::format(R"(
    set -e; cmake --install {} --prefix first >&2; mv first prefix; cp -r {}/examples/outside .
    cmake -S outside -B outside/build -G Ninja -DCMAKE_PREFIX_PATH=$PWD/prefix >&2; cmake --build outside/build >&2
    printf '1 2\n1 3\n3 4\n5 4\n' | prefix/bin/windrow shard - -o graph
    outside/build/upstream graph; ls prefix/include/windrow | xargs)",
                                        parent_folder(WINDROW_COMMAND), WINDROW_SOURCE_DIR));
  INFO(outcome.err);
  CHECK(outcome.out ==
        "vertex\tdegree\n1\t2\n2\t2\n3\t2\n4\t2\n5\t1\n"
        "engine gas.h internal pregel.h program.h renamed.h server.h sliding_windows.h "
        "traversal.h\n");
}

TEST_CASE("the Debian package has a command that runs, and names its libraries", "[large]") {
  const Outcome outcome = run_script(Scratch(), fmt::format(R"(
    set -e; cpack --config {}/CPackConfig.cmake -B . -D CPACK_COMPONENTS_ALL=command >&2
    dpkg-deb -x windrow_*.deb root; ls root/usr/share/man/man1 root/usr/share/bash-completion/completions >&2
    echo 7 8 | root/usr/bin/windrow run wcc -; dpkg-deb -f windrow_*.deb Depends | grep -c liburing)",
                                                            parent_folder(WINDROW_COMMAND)));
  INFO(outcome.err);
  CHECK(outcome.out == "vertex\tcomponent\n7\t7\n8\t7\n1\n");
}

}  // namespace windrow::test
