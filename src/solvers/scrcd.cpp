#include "solvers/scrcd.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "operators/dense.h"
#include "operators/locality.h"
#include "operators/step_image.h"
#include "preconditioners/jacobi.h"
#include "runtime/error.h"
#include "solvers/cg.h"

namespace scrcd {

namespace {

// The relative residual of an inexact block solve, as in the paper.
constexpr double kInnerTolerance = 0.05;

}  // namespace

Scrcd::Scrcd(Executor executor, SchurComplement schur,
             const BlockSettings& settings, Random& random, RoughSweeps rough)
    : executor_(std::move(executor)),
      schur_(std::move(schur)),
      settings_(settings),
      random_(random),
      sampler_(settings.sampling == Sampling::diagonal
                   ? schur_.diagonal()
                   : Vector(schur_.diagonal().cwiseSign())),
      schedule_(settings.block_size, schur_.matrix().size()),
      blocks_(executor_, schur_, settings.block_size, settings.max_block_size,
              settings.inner == InnerSolver::direct ? Precision::single
                                                    : Precision::full),
      rough_(std::move(rough)) {}

void Scrcd::start(const Matrix& b, const Vector& targets) {
  r_ = b;
  x_.setZero(b.rows(), b.cols());
  constrain(x_, r_);
  momenta_.assign(settings_.accelerate ? b.cols() : 0, {});
  rough_.start(x_, r_, targets);
}

State Scrcd::state() const {
  State state;
  for (Index j = 0; j < length(momenta_); ++j) {
    const std::vector<Vector>& steps = momenta_[j].steps();
    for (Index k = 0; k < length(steps); ++k) {
      if (k == length(state.vectors)) {
        state.vectors.emplace_back(Matrix::Zero(r_.rows(), r_.cols()));
      }
      state.vectors[k].col(j) = steps[k];
    }
  }
  return state;
}

// The steps are taken again, within this constraint and with their images under
// this matrix. So whatever they are, the error does not rise.
void Scrcd::resume(const State& state, std::uint64_t seed) {
  random_ = Random(seed);
  if (!settings_.accelerate || state.vectors.empty() || schur_.free().empty()) {
    return;
  }
  const Index columns = r_.cols();
  Matrix steps(r_.rows(), columns * length(state.vectors));
  for (Index k = 0; k < length(state.vectors); ++k) {
    steps.middleCols(k * columns, columns) = state.vectors[k];
  }
  for (Index k = 0; k < steps.cols(); ++k) {
    steps.col(k).stableNormalize();
  }
  Matrix residuals = -schur_.matrix().apply(steps);
  constrain(steps, residuals);
  for (Index k = 0; k < steps.cols(); ++k) {
    const Index j = k % columns;
    Vector step = steps.col(k);
    Vector image = -residuals.col(k);
    if (has_curvature(step, image) &&
        momenta_[j].improve(step, image, r_.col(j))) {
      x_.col(j) += step;
      r_.col(j) -= image;
    }
  }
  rough_.mark(x_, r_);
}

void Scrcd::constrain(Matrix& x, Matrix& r) const {
  const Matrix g = schur_.pivot_coordinates(r);
  schur_.eliminate(r, g);
  Matrix s = Matrix::Zero(r.rows(), r.cols());
  schur_.set_pivots(s, g);
  x += s;
}

std::vector<Indices> Scrcd::draw_blocks(double epochs, Work& work) {
  std::vector<Indices> blocks;
  if (settings_.sampling != Sampling::local) {
    work = schedule_.next(epochs);
    blocks.resize(static_cast<std::size_t>(work.steps));
    for (Indices& block : blocks) {
      block =
          sampler_.draw_set(settings_.block_size, settings_.replace, random_);
    }
  } else if (epochs > 0) {
    blocks = local_blocks(executor_, schur_.matrix(), schur_.free(),
                          settings_.block_size, random_);
    const auto count = static_cast<double>(blocks.size());
    work.steps = std::min(count, std::floor(epochs * count + 1e-6));
    work.epochs = work.steps / count;
    blocks.resize(static_cast<std::size_t>(work.steps));
  }
  return blocks;
}

void Scrcd::solve_block(SchurBlock& block, Matrix& b) const {
  if (settings_.inner == InnerSolver::direct) {
    block.factor_if_singular(executor_);
    block.inverse().solve(executor_, b);
    return;
  }
  const DenseOperator matrix(executor_, block.entries());
  ConjugateGradient cg(product_with(matrix),
                       std::make_unique<Jacobi>(matrix.diagonal()),
                       block.scale());
  cg.start(b, kInnerTolerance * b.colwise().norm());
  // Every CG iterate lowers the A-norm error, so stopping early is safe.
  for (Index step = 0; step < 2 * matrix.size() && cg.advance(1); ++step) {
    executor_.poll();
  }
  b = cg.correction();
}

std::optional<Work> Scrcd::advance(double epochs) {
  if (schur_.free().empty()) {
    return std::nullopt;
  }
  Work work;
  Matrix s = Matrix::Zero(r_.rows(), r_.cols());
  Matrix w = Matrix::Zero(schur_.rank(), r_.cols());
  const auto u = step_image(
      schur_.matrix(),
      {r_.cols(),
       settings_.sampling != Sampling::local && settings_.block_size >= 384,
       rough_.accuracy()});
  const auto prepare = [&](SchurBlock& block, Index, const Executor& executor) {
    if (settings_.inner == InnerSolver::direct) {
      block.factor(executor);
    } else {
      mirror_lower(executor, block.entries());
    }
  };
  blocks_.for_each(draw_blocks(epochs, work), prepare, [&](SchurBlock& block) {
    Matrix a = take_rows(r_, block.indices()) - u->rows(block.indices());
    add_product(executor_, a, block.basis().transpose(), w);
    solve_block(block, a);
    add_to_rows(s, block.indices(), a);
    add_product(executor_, w, block.basis(), a);
    u->add(block.indices(), a);
  });
  Matrix q = u->all();
  schur_.eliminate(q, w);
  schur_.set_pivots(s, -w);
  take_step(s, q);
  if (rough_.correct(schur_.matrix(), schur_.free(), x_, r_)) {
    constrain(x_, r_);
    rough_.mark(x_, r_);
    for (Index j = 0; j < length(momenta_); ++j) {
      momenta_[j].restore(x_.col(j), r_.col(j));
    }
  }
  return work;
}

// In the null space, a line search would divide by rounding noise.
bool Scrcd::has_curvature(const Eigen::Ref<const Vector>& step,
                          const Eigen::Ref<const Vector>& image) const {
  const double size =
      step.cwiseProduct(schur_.scale().cwiseSqrt()).squaredNorm();
  const double curvature = step.dot(image);
  if (schur_.is_stable() && curvature < -kIndefinite * size) {
    throw indefinite_error("a step has negative curvature");
  }
  return curvature > 1e-15 * size;
}

// Moves x by s, whose image is q.
void Scrcd::take_step(Matrix& s, Matrix& q) {
  for (Index j = 0; j < s.cols(); ++j) {
    if (has_curvature(s.col(j), q.col(j)) && settings_.accelerate) {
      momenta_[j].improve(s.col(j), q.col(j), r_.col(j));
    }
  }
  x_ += s;
  r_ -= q;
}

}  // namespace scrcd
