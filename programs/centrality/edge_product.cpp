#include "windrow/programs/centrality/edge_product.h"

namespace windrow {

void EdgeProduct::apply(VertexVector& output, double factor, double own, double constant) {
  if (owned_) halo_.share(input_, *owned_);
  if (!gather_ || !input_.in_memory()) gather_.emplace(engine_, input_);
  const auto edges = [](const ShardVisit&, const EdgeBlock& block, SourceValues<double> values,
                        double* sums) {
    const auto add = [](double& sum, double value, double weight) { sum += weight * value; };
    block.weights.empty() ? gather_block<false>(block, values, sums, add)
                          : gather_block<true>(block, values, sums, add);
  };
  const auto end = [&](const ShardVisit& at, std::span<double> sums) {
    double* const results = output.window(at).data();
    const double* const before = own != 0 ? input_.open(at).data() : sums.data();
    for (size_t i = 0; i < sums.size(); ++i)
      results[i] = factor * sums[i] + own * before[i] + constant;
    output.close(at);
  };
  gather_->run({[](const ShardVisit&, std::span<double> sums) { std::ranges::fill(sums, 0); },
                edges,
                end,
                {.weights = engine_.weighted(), .again = true}});
  // Tiles take nearly all memory, which the caller's next vector or product will need.
  if (!input_.in_memory()) gather_.reset();
}

}  // namespace windrow
