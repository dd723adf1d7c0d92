// Power iteration, for as long as it gains quickly. Then Arnoldi's method with restarts (Saad,
// "Numerical Methods for Large Eigenvalue Problems"), on a power of the matrix: that needs few
// vectors, and few passes over them.
#include "windrow/programs/centrality/dominant_vector.h"

#include <numeric>

#include "windrow/engine/checkpoint/iterations.h"

namespace windrow {
namespace {

constexpr size_t kBasisSize = 8;
constexpr size_t kProductsForVector = 8;

/// Coordinates in the basis, and a matrix of them as its columns.
using Coordinates = std::array<double, kBasisSize + 1>;
using SmallMatrix = std::array<Coordinates, kBasisSize>;

double dot(const Coordinates& a, const Coordinates& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// It leaves out the last coordinate of `vector`.
Coordinates times(const SmallMatrix& matrix, const Coordinates& vector) {
  Coordinates product{};
  for (size_t column = 0; column < kBasisSize; ++column) {
    for (size_t row = 0; row <= kBasisSize; ++row)
      product[row] += matrix[column][row] * vector[column];
  }
  return product;
}

/// The sine of the angle between a vector and its product.
double misfit(const SmallMatrix& matrix, Coordinates vector) {
  vector.back() = 0;
  Coordinates product = times(matrix, vector);
  const double squares = dot(product, product);
  const double value = dot(product, vector) / dot(vector, vector);
  for (size_t i = 0; i < product.size(); ++i) product[i] -= value * vector[i];
  return std::sqrt(dot(product, product) / squares);
}

/// Where endless multiplication takes the first vector of the basis.
Coordinates limit_of_powers(SmallMatrix matrix) {
  constexpr int kSquarings = 32;
  for (int i = 0; i < kSquarings; ++i) {
    const SmallMatrix before = matrix;
    double squares = 0;
    for (Coordinates& column : matrix) squares += dot(column = times(before, column), column);
    for (Coordinates& column : matrix) {
      for (double& entry : column) entry /= std::sqrt(squares);
    }
  }
  return matrix[0];
}

class EigenSearch {
 public:
  EigenSearch(Engine& engine, const VertexOperator& matrix, VertexVector& vector)
      : engine_(engine), matrix_(matrix), vector_(vector), spare_(make_search_vector(engine)) {}

  struct State {
    DominantValue found;
    double residual = 1;  // Of the vector before the last power step, over the eigenvalue.
    uint64_t slow_steps = 0;
  } state;

  void step() {
    constexpr uint64_t kPatience = 12;
    if (state.slow_steps >= kPatience && !matrix_.fades) restart_arnoldi();
    power_step();
  }

 private:
  /// Added to the diagonal, it keeps the vector from swinging for ever on a bipartite graph.
  [[nodiscard]] double shift() const {
    return matrix_.is_positive || matrix_.fades ? 0 : state.found.value / 8;
  }

  void power_step() {
    matrix_.apply(spare_, 1, 0);
    ++state.found.products;
    const auto [value, squares] = engine_
                                      .for_each_vertex(
                                          [](Vertex, double before, double after) {
                                            return VertexSums<2>{before * after, after * after};
                                          },
                                          std::as_const(vector_), std::as_const(spare_))
                                      .values;
    constexpr double kFaded = 1e-24;
    if (squares < kFaded) {
      state = {{0, state.found.products}, 0};
      return;
    }
    state.found.value = value;
    const double scale = 1 / std::sqrt(squares + shift() * (2 * value + shift()));
    const double off = engine_.for_each_vertex(
        [scale, value = value, own = shift()](Vertex, double& entry, double after) {
          const double difference = after - value * entry;
          entry = (after + own * entry) * scale;
          return difference * difference;
        },
        vector_, std::as_const(spare_));
    const double residual = std::sqrt(off / squares);
    constexpr double kSlow = 0.8;
    state.slow_steps += residual > kSlow * std::exchange(state.residual, residual) ? 1 : 0;
  }

  double dot_of(const VertexVector& a, const VertexVector& b) const {
    return engine_.for_each_vertex([](Vertex, double x, double y) { return x * y; }, a, b);
  }

  /// Fills the basis, and leaves what would come next in `vector_`. Returns the products of the
  /// basis.
  SmallMatrix extend_basis() {
    SmallMatrix products{};
    const double scale = 1 / (state.found.value + shift());
    for (size_t column = 0; column < kBasisSize; ++column) {
      if (basis_.size() == column) basis_.push_back(make_search_vector(engine_));
      const double length = column > 0 ? products[column - 1][column] : 1;
      engine_.for_each_vertex(
          [length](Vertex, double& kept, double& entry) {
            kept = entry = length > 0 ? entry / length : 0;
          },
          basis_[column], vector_);
      if (length == 0) break;
      for (size_t i = 0; i < kProductsForVector; ++i, ++state.found.products) {
        matrix_.apply(spare_, scale, shift() * scale);
        std::swap(vector_, spare_);
      }
      // Each pass takes one direction out, and measures the next.
      double share = dot_of(vector_, basis_[0]);
      for (size_t row = 0; row <= column; ++row) {
        const auto take_out = [share](Vertex, double& entry, double along) {
          return entry -= share * along;
        };
        products[column][row] = share;
        share = row < column
                    ? engine_.for_each_vertex(
                          [&](Vertex vertex, double& entry, double along, double next) {
                            return take_out(vertex, entry, along) * next;
                          },
                          vector_, std::as_const(basis_[row]), std::as_const(basis_[row + 1]))
                    : engine_.for_each_vertex(
                          [&](Vertex vertex, double& entry, double along) {
                            return std::pow(take_out(vertex, entry, along), 2);
                          },
                          vector_, std::as_const(basis_[row]));
      }
      // What is left may be rounding alone.
      constexpr double kNothingNew = 1e-22;
      products[column][column + 1] =
          share > kNothingNew * dot(products[column], products[column]) ? std::sqrt(share) : 0;
    }
    return products;
  }

  void restart_arnoldi() {
    const SmallMatrix products = extend_basis();
    Coordinates plain{1};  // What power iteration gives.
    for (size_t i = 1; i < kBasisSize; ++i) plain = times(products, plain);
    Coordinates best = limit_of_powers(products);
    const double off = misfit(products, best);
    if (!(matrix_.is_symmetric ? std::isfinite(off) : off < misfit(products, plain))) best = plain;
    for (size_t i = 0; i < basis_.size(); ++i) {
      engine_.for_each_vertex(
          [kept = i == 0 ? 0.0 : 1.0, share = best[i]](Vertex, double& entry, double along) {
            entry = kept * entry + share * along;
          },
          vector_, std::as_const(basis_[i]));
    }
    const double scale = 1 / std::sqrt(dot_of(vector_, vector_));
    engine_.for_each_vertex([scale](Vertex, double& entry) { entry = std::abs(entry) * scale; },
                            vector_);
  }

  Engine& engine_;
  const VertexOperator& matrix_;
  VertexVector& vector_;
  VertexVector spare_;
  std::vector<VertexVector> basis_;
};

}  // namespace

VertexVector make_search_vector(Engine& engine) {
  const uint64_t for_each_other =
      std::min(engine.paged_cost<double>(), Buffer<double>::cost(engine.vertex_count()));
  return engine.memory().fits({sizeof(double)}, (kBasisSize + 2) * for_each_other)
             ? engine.vertex_state<double>()
             : engine.paged_state<double>(engine.vertex_count());
}

DominantValue find_dominant_vector(Engine& engine, const VertexOperator& matrix,
                                   const Convergence& until, VertexVector& vector) {
  engine.for_each_vertex(
      [even = 1 / std::sqrt(engine.whole_vertex_count())](Vertex, double& entry) { entry = even; },
      vector);
  EigenSearch search(engine, matrix, vector);
  EigenSearch::State& state = search.state;
  Iterations steps(engine, fmt::format("{}, tolerance {}", matrix.program, until.tolerance), vector,
                   state);
  for (engine.begin_step("iterating", 0); !(state.residual < until.tolerance) || steps.count() == 0;
       steps.next()) {
    if (state.found.products >= until.most_iterations || std::isnan(state.residual))
      throw InputError(
          until.failure(matrix.program, state.residual) +
          (matrix.is_symmetric ? "" : ", or try katz, which suits directed graphs better"));
    search.step();
  }
  return state.found;
}

}  // namespace windrow
