// CD++: Derezinski, Needell, Rebrova and Yang, arXiv:2501.11673. Block
// coordinate descent on H A H' for a random Hadamard H, with blocks that are
// reused and a momentum that tunes itself.
#pragma once

#include <array>

#include "iteration/iteration.h"
#include "linalg/hadamard.h"
#include "linalg/psd_inverse.h"
#include "operators/operator.h"

namespace scrcd {

class Cdpp : public Iteration {
 public:
  // At most `max_blocks` factored blocks are kept.
  Cdpp(Executor executor, const Operator& matrix, Index block_size,
       Index max_blocks, Random& random);

  void start(const Matrix& b, const Vector& targets) override;
  std::optional<Work> advance(double epochs) override;
  Matrix correction() const override;
  // In H's basis, which keeps its norm.
  const Matrix& residual() const override { return r_; }
  // The residual, the momentum and its image; and what tunes the momentum.
  State state() const override;
  void resume(const State& state, std::uint64_t seed) override;

 private:
  struct Block {
    Indices indices;
    PsdInverse inverse;
  };

  const Block& next_block();
  void tune_momentum(double squared_residual);

  Executor executor_;
  Random& random_;
  Index block_size_;
  Index max_blocks_;
  StepSchedule schedule_;
  RandomHadamard hadamard_;
  Matrix a_;
  double regulariser_;
  std::vector<Block> blocks_;
  double draws_ = 0;

  Matrix x_;
  Matrix r_;
  Matrix momentum_;
  Matrix momentum_image_;
  // The squared block residuals of two successive windows of steps.
  std::array<double, 2> window_sums_{};
  Index steps_ = 0;
  double mean_ratio_ = 0;
  double retention_ = 0;  // (1 - rho) / (1 + rho)
};

}  // namespace scrcd
