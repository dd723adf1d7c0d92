#include <numeric>

#include "support/features.h"
#include "support/instruction_sets.h"
#include "support/shell.h"
#include "windrow/programs/gnn/dense.h"
#include "windrow/programs/gnn/kernels.h"

namespace windrow::test {

TEST_CASE("row kernels agree with a plain loop on every instruction set and width") {
  for_each_instruction_set([] {
    for (size_t columns = 1; columns < 150; columns += 1 + columns / 8) {
      const auto reduction = static_cast<Reduction>(columns % 3);
      const std::array<Vertex, 4> sources{0, 0, 1, 2};
      const std::array<Vertex, 4> targets{0, 1, 1, 0};
      const std::array<float, 4> factors{2, -1, 0.5, 4};
      std::vector<float> from(3 * columns);
      for (size_t i = 0; i < from.size(); ++i) from[i] = static_cast<float>(mix(i) % 64);
      std::vector<float> found(2 * columns + 1, 7);
      std::vector<float> expected = found;
      for (size_t i = 0; i < sources.size() * columns; ++i) {
        const float term =
            factors[i / columns] * from[sources[i / columns] * columns + i % columns];
        float& sum = expected[targets[i / columns] * columns + i % columns];
        sum = std::array{sum + term, std::max(sum, term), std::min(sum, term)}[columns % 3];
      }
      const size_t stride = columns * sizeof(float);
      reduce_rows(reduction, {sources.size(), columns, sizeof(float),
                              reinterpret_cast<std::byte*>(from.data()), stride, sources.data(),
                              reinterpret_cast<std::byte*>(found.data()), stride, targets.data(),
                              factors.data()});
      CHECK(found == expected);
    }
  });
}

TEST_CASE("dense products agree with a plain loop on every instruction set and shape") {
  for_each_instruction_set([] {
    for (size_t outputs = 1; outputs < 100; outputs += 1 + outputs / 4) {
      const size_t inputs = 1 + mix(outputs) % 40;
      const size_t count = mix(outputs + 1) % 20;
      std::vector<float> weights(outputs * inputs);
      std::vector<float> rows(count * inputs);
      for (size_t i = 0; i < weights.size(); ++i) weights[i] = static_cast<float>(mix(i) % 16) - 8;
      for (size_t i = 0; i < rows.size(); ++i) rows[i] = static_cast<float>(mix(~i) % 16);
      std::vector<float> found(count * outputs + 1, 7);
      std::vector<float> expected = found;
      for (size_t i = 0; i < count * outputs; ++i) {
        const float* row = &rows[i / outputs * inputs];
        expected[i] = std::inner_product(row, row + inputs, &weights[i % outputs * inputs], 0.0F);
      }
      DenseWeights(weights, inputs).multiply(rows.data(), count, found.data());
      CHECK(found == expected);
    }
  });
}

TEST_CASE("aggregate prints a table by id, and refuses what does not fit at the start") {
  const Scratch scratch;
  write_file(scratch / "edges", "30 -4\n7 -4\n-4 7\n");
  write_file(scratch / "x.npy", Features{2, {1, 2, 3, 4, 5, 8}}.npy());
  write_file(scratch / "short.npy", Features{2, {1, 2, 3, 4}}.npy());
  const auto run = [&](const std::string& options) {
    return run_script(scratch, "windrow run aggregate edges --features " + options);
  };
  CHECK(run("x.npy --op mean").out == "vertex\tx0\tx1\n-4\t4\t6\n7\t1\t2\n30\t0\t0\n");
  CHECK(run("short.npy -o y.npy").err ==
        Having{"short.npy: it has 2 rows and the graph has 3 vertices"});
  write_file(scratch / "table", "30 1\n7 2\n");
  CHECK(run("table").err == Having{"it has no row for 1 vertex"});
  CHECK(run("x.npy --top 1").status == 2);
  CHECK(run("x.npy -o x.npy").err == Having{"would destroy the input"});
  CHECK(system_files().kind(scratch / "y.npy") == FileSystem::Kind::kMissing);
}

}  // namespace windrow::test
