// Subspace-constrained randomized coordinate descent: Lok and Rebrova,
// arXiv:2506.09394, Algorithm 1. At rank 0 it is block coordinate descent.
//
// With A ~ F F' on the pivots S and L = F[S, ], an epoch builds a step s off
// the pivots, u = A s and w = F' s. The pivots then move by -L^-T w, and the
// residual by F w - u. These are the paper's iterates, but its matrix C is
// never formed, and F is read whole once an epoch instead of once a block.
#pragma once

#include "iteration/iteration.h"
#include "iteration/momentum.h"
#include "iteration/rough_sweeps.h"
#include "lowrank/schur_blocks.h"

namespace scrcd {

enum class Sampling { local, diagonal, uniform };
enum class InnerSolver { direct, cg };

struct BlockSettings {
  Index block_size = 1;
  Index max_block_size = 1;  // that the memory allows
  Sampling sampling = Sampling::local;
  bool accelerate = true;
  bool replace = false;
  InnerSolver inner = InnerSolver::direct;
};

class Scrcd : public Iteration {
 public:
  Scrcd(Executor executor, SchurComplement schur, const BlockSettings& settings,
        Random& random, RoughSweeps rough);

  void start(const Matrix& b, const Vector& targets) override;
  std::optional<Work> advance(double epochs) override;
  Matrix correction() const override { return x_; }
  const Matrix& residual() const override { return r_; }
  // The steps that the momentum holds.
  State state() const override;
  void resume(const State& state, std::uint64_t seed) override;

 private:
  std::vector<Indices> draw_blocks(double epochs, Work& work);
  void solve_block(SchurBlock& block, Matrix& b) const;
  bool has_curvature(const Eigen::Ref<const Vector>& step,
                     const Eigen::Ref<const Vector>& image) const;
  void take_step(Matrix& s, Matrix& q);
  // Makes the residual r of x zero on the pivots, by moving x there.
  void constrain(Matrix& x, Matrix& r) const;

  Executor executor_;
  SchurComplement schur_;
  BlockSettings settings_;
  Random& random_;
  WeightedSampler sampler_;
  StepSchedule schedule_;
  SchurBlocks blocks_;
  std::vector<Momentum> momenta_;
  RoughSweeps rough_;
  Matrix x_;
  Matrix r_;
};

}  // namespace scrcd
