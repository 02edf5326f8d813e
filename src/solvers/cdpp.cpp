#include "solvers/cdpp.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "lowrank/pivoted_cholesky.h"
#include "operators/dense.h"
#include "runtime/error.h"
#include "runtime/memory.h"

namespace scrcd {

Cdpp::Cdpp(Executor executor, const Operator& matrix, Index block_size,
           Index max_blocks, Random& random)
    : executor_(std::move(executor)),
      random_(random),
      block_size_(block_size),
      max_blocks_(max_blocks),
      schedule_(block_size, matrix.size()),
      hadamard_(matrix.size(), random),
      a_(large_matrix(matrix.size(), matrix.size())),
      // Relative to the diagonal, so that the scale of A does not matter.
      regulariser_(1e-8 * psd_diagonal(matrix).mean()) {
  matrix.principal_block(index_range(matrix.size()), a_);
  mirror_lower(executor_, a_);
  hadamard_.apply_both_sides(executor_, a_);
}

void Cdpp::start(const Matrix& b, const Vector& /*targets*/) {
  r_ = b;
  hadamard_.apply(executor_, r_);
  x_ = momentum_ = momentum_image_ = Matrix::Zero(b.rows(), b.cols());
  window_sums_ = {};
  steps_ = 0;
  retention_ = 0;
}

State Cdpp::state() const {
  const double unit = r_.squaredNorm();
  Vector numbers(5);
  numbers << static_cast<double>(steps_), mean_ratio_, retention_,
      window_sums_[0] / unit, window_sums_[1] / unit;
  return {{r_, momentum_, momentum_image_}, numbers};
}

// No line search guards this momentum, so it serves only where the residual
// shows the same system in the same basis.
void Cdpp::resume(const State& state, std::uint64_t seed) {
  random_ = Random(seed);
  const Vector& numbers = state.numbers;
  if (state.vectors.size() != 3 || numbers.size() != 5 ||
      !state.vectors[0].isApprox(r_, 1e-3)) {
    return;
  }
  momentum_ = state.vectors[1];
  momentum_image_ = state.vectors[2];
  steps_ = static_cast<Index>(std::clamp(numbers[0], 0.0, 1e15));
  mean_ratio_ = numbers[1];
  retention_ = numbers[2];
  window_sums_ = {numbers[3] * r_.squaredNorm(), numbers[4] * r_.squaredNorm()};
}

const Cdpp::Block& Cdpp::next_block() {
  const auto n = static_cast<double>(a_.rows());
  const double chance =
      n * std::log(n) / (static_cast<double>(block_size_) * ++draws_);
  if (!blocks_.empty() && random_.uniform() >= chance) {
    return blocks_[random_.below(length(blocks_))];
  }
  Block& block = length(blocks_) < max_blocks_
                     ? blocks_.emplace_back()
                     : blocks_[random_.below(length(blocks_))];
  block.indices = random_.distinct(a_.rows(), block_size_);
  std::sort(block.indices.begin(), block.indices.end());
  const Vector scale = Vector::Constant(block_size_, a_.diagonal().maxCoeff());
  const auto fill = [&](MatrixRef out) {
    DenseOperator(executor_, a_).principal_block(block.indices, out);
    out.diagonal().array() += regulariser_;
  };
  if (!block.inverse.factor(executor_, scale, fill)) {
    throw indefinite_error("one of its blocks has no Cholesky factor");
  }
  return block;
}

// After every two windows of about an epoch, their ratio joins a running mean,
// which estimates the rate rho of one step.
void Cdpp::tune_momentum(double squared_residual) {
  const Index window = ceil_div(a_.rows(), block_size_);
  window_sums_[steps_ / window % 2] += squared_residual;
  if (++steps_ % (2 * window) != 0) {
    return;
  }
  const Index estimates = steps_ / (2 * window);
  const auto i = static_cast<double>(estimates);
  // As if the older window were two steps longer, which it is in the authors'
  // code. That keeps rho above 0, where the undamped momentum diverges.
  const double damping =
      static_cast<double>(window - 1) / static_cast<double>(window + 1);
  const double ratio = damping * (window_sums_[1] < window_sums_[0]
                                      ? window_sums_[1] / window_sums_[0]
                                      : 1);
  const auto log_weight = [](double k) { return std::log(k) * std::log(k); };
  const double old_share =
      estimates > 1 ? std::exp(log_weight(i - 1) - log_weight(i)) : 0;
  mean_ratio_ = old_share * mean_ratio_ + (1 - old_share) * ratio;
  const double rho = 1 - std::pow(mean_ratio_, 1 / static_cast<double>(window));
  retention_ = (1 - rho) / (1 + rho);
  window_sums_ = {};
}

std::optional<Work> Cdpp::advance(double epochs) {
  const Work work = schedule_.next(epochs);
  const double push =
      static_cast<double>(block_size_) / static_cast<double>(2 * a_.rows());
  Matrix image(r_.rows(), r_.cols());
  for (Index step = 0; step < static_cast<Index>(work.steps); ++step) {
    const Block& block = next_block();
    Matrix w = take_rows(r_, block.indices);
    const double squared_residual = w.squaredNorm();
    block.inverse.solve(executor_, w);
    image.setZero();
    add_gathered_product(executor_, a_, block.indices, w, image);

    add_to_rows(momentum_, block.indices, w);
    momentum_ *= retention_;
    momentum_image_ = retention_ * (momentum_image_ + image);
    add_to_rows(x_, block.indices, w);
    x_ += push * momentum_;
    r_ -= image + push * momentum_image_;
    tune_momentum(squared_residual);
  }
  return work;
}

Matrix Cdpp::correction() const {
  Matrix x = x_;
  hadamard_.undo(executor_, x);
  return x;
}

}  // namespace scrcd
