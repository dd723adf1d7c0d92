#include "support/graphs.h"
#include "support/shell.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {
namespace {

std::string read_back(const std::string& text, bool weighted = false,
                      InputFormat format = InputFormat::kText) {
  const Scratch scratch;
  ShardOptions options;
  options.weighted = weighted;
  options.format = format;
  return exported(*make_store(scratch, text, options));
}

std::string refusal(const std::string& text, bool weighted = false,
                    InputFormat format = InputFormat::kText) {
  return error_of<InputError>([&] { read_back(text, weighted, format); });
}

}  // namespace

TEST_CASE("an edge list reads the same however it is laid out") {
  const std::string text = GENERATE(
      "1 2\n3 4\n5 6\n", "1 2\r\n3 4\r\n5 6\r\n", "1 2\r3 4\r5 6\r", "1 2\n3 4\n5 6",
      "\xef\xbb\xbf"
      "1\t2\n3\t4\n5\t6\n",
      "# a\n% b\n\n1 2\n// c\n  \n3 4\n5 6 # d\n", "  1   2  \n3\t 4\t\n5 6\n", "1,2\n3 , 4\n5,6\n",
      "1;2\n3;4\n5;6\n", "1 2 x\n3 4 17\n5 6 0.5\n", "1,2,\n3,4,a b\n5,6,7\n");
  CAPTURE(text);
  CHECK(read_back(text) == "1 2\n3 4\n5 6\n");
}

TEST_CASE("ids of every length and sign are read exactly") {
  std::string text;
  for (size_t digits = 1; digits <= 20; ++digits) {
    const std::string id = std::string("12345678901234567890").substr(0, digits);
    text += fmt::format("{} {}\n", id, id);
  }
  text += "18446744073709551615 9223372036854775808\n";
  CHECK(read_back(text) == text);
  text =
      "-9223372036854775808 9223372036854775807\n-1 0\n0 -1\n9223372036854775806 "
      "9223372036854775807\n";
  CHECK(read_back(text) == text);
}

TEST_CASE("weights are read exactly in any notation") {
  CHECK(read_back("1 2 0.1\n1 3 +2e3\n1 4 -.5\n1 5 16777217\n1 6 1e-300\n1 7 inf\n", true) ==
        "1 2 0.1\n1 3 2000\n1 4 -0.5\n1 5 16777217\n1 6 1e-300\n1 7 inf\n");
}

TEST_CASE("a bad line is reported with its number, its cause and a remedy") {
  CHECK(refusal("1 2\n\n7\n") ==
        Having{"edges:3: expected 2 columns, found 1 (\"7\"); fix the line"});
  CHECK(refusal("1 2\r\n3 x\r\n") == Having{"edges:2: \"x\" is not an integer"});
  CHECK(refusal("1 2\n3 4.5\n") == Having{"edges:2: \"4.5\" is not an integer"});
  CHECK(refusal("1 2\n3 4 5\n") == Having{"edges:2: found 3 columns where earlier lines have 2"});
  CHECK(refusal("1,2\n1,,2\n") == Having{"edges:2: \"\" is not an integer"});
  CHECK(refusal("1 2\n007 7\n") == Having{"edges:2: the id \"007\""});
  CHECK(refusal("1 2\n1 18446744073709551616\n") ==
        Having{"edges:2: the id \"18446744073709551616\" does not fit"});
  CHECK(refusal("-9223372036854775809 1\n") == Having{"does not fit 64 bits"});
  CHECK(refusal("-1 2\n3 9223372036854775808\n") == Having{"edges:2: an id of 2^63 or more"});
  CHECK(refusal("1 2 1\n1 2\n", true) == Having{"edges:2: expected 3 columns, found 2"});
  CHECK(refusal("1 2 1\n1 2 0,5\n", true) == Having{"edges:2: the weight \"0,5\" is not a number"});
  CHECK(refusal("1 2 1\n1 2 1e999\n", true) ==
        Having{"edges:2: the weight \"1e999\" does not fit"});
  CHECK(refusal("1 \033[2J\n") == Having{"\"\\x1b[2J\""});
  CHECK(refusal("1 2\n" + std::string(1 << 20, '1')) == Having{"edges:2: the line is longer than"});
}

TEST_CASE("the first bad line of a long file is the one reported, whatever its line ends") {
  const std::string end = GENERATE("\n", "\r\n", "\r");
  std::string text;
  for (int line = 1; line <= 20000; ++line)
    text += (line < 12345 ? std::to_string(line) + " 1" : "oops") + end;
  const Scratch scratch;
  Workspace workspace(512 * kKiB, 4);
  ShardOptions options;
  options.inputs = {scratch.file("edges", text)};
  CHECK(error_of<InputError>([&] { shard(workspace, options, scratch / "store"); }) ==
        Having{"edges:12345:"});
}

TEST_CASE("files that would parse to the wrong graph are refused by name") {
  CHECK(refusal("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n") ==
        Having{"Matrix Market"});
  CHECK(refusal("% sym unweighted\n1 2\n") == Having{"KONECT"});
  CHECK(refusal(std::string("\xff\xfe\x31\0", 4)) == Having{"UTF-16"});
  CHECK(refusal(std::string("\1\0\0\0\2\0\0\0", 8)) == Having{"--format binary32"});
  CHECK(refusal("1 2\n3 4\n", false, InputFormat::kBinary32) == Having{"this is text"});
}

TEST_CASE("binary pairs are read in both widths, and a partial pair is refused") {
  const std::string bytes("\1\0\0\0\0\0\0\0\2\0\0\0\0\0\0\x80", 16);
  CHECK(read_back(bytes, false, InputFormat::kBinary32) == "1 0\n2 2147483648\n");
  CHECK(read_back(bytes, false, InputFormat::kBinary64) == "1 9223372036854775810\n");
  CHECK(refusal(bytes.substr(0, 12), false, InputFormat::kBinary32) ==
        Having{"12 bytes are not a whole number"});
}

TEST_CASE("compressed input is read whole, or refused if it is cut or damaged") {
  const std::string tool = GENERATE("gzip", "zstd");
  const Scratch scratch;
  const Outcome made = run_script(
      scratch,
      fmt::format("seq 60000 | sed 's/$/ 1/' | tee plain | split -l 40000 --filter={} >packed",
                  tool));
  REQUIRE(made.status == 0);
  std::string packed = read_file(scratch / "packed");
  CHECK((read_back(packed) == read_file(scratch / "plain")));
  for (const size_t size : {size_t{9}, packed.size() / 2, packed.size() - 1}) {
    CHECK(refusal(packed.substr(0, size)) == Having{"truncated"});
  }
  CHECK(refusal(packed + "trailing words") == Having{"damaged"});
  packed[packed.size() - (tool == "gzip" ? 6 : 2)] ^= 1;  // In the checksum.
  CHECK(refusal(packed) == Having{"damaged"});
}

}  // namespace windrow::test
