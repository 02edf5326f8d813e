#pragma once

// What a kernel is learned by: a loss on one block of rows, and its gradient.
// With A the block's kernel matrix plus its noise, each loss changes by
// trace(W dA) / 2 for some symmetric W. With H = W * dk/d(r^2), entrywise, the
// gradient in the coordinates z is 2 (rowSums(H) z - H z).

#include <string>
#include <vector>

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// Rows with equal features are merged into one, with their mean response.
struct Observations {
  Matrix y;
  Vector inverse_weights;
  Vector within;  // each response's weighted squares about those means
  double merged;  // and their degrees of freedom
};

// A variance times a radial kernel, or "linear", on the rows of z.
struct BlockTerm {
  std::string kernel;
  double variance;
  Matrix z;
  Indices matched;      // the columns of z that hold codes
  Vector level_scales;  // of the 0/1 features that each stands for
};

struct LossSettings {
  bool leave_one_out;  // its squared error, or else the Gaussian likelihood
  bool shares_variance;
  bool may_round;  // to single precision, where the noise hides its errors
  // For the likelihood, each response's variance at weight 1; or else empty.
  Vector known_noise;
  // The weight of the given variances against the block's own estimate. Below
  // 1 the process is Student's, so that one wild block cannot throw the rest.
  double memory = 0;
};

struct Loss {
  double value = 0;
  // For each term; and in the logarithms of its variance and of the ridge.
  std::vector<Matrix> z_gradients;
  std::vector<Vector> level_gradients;  // in the logarithms of their scales
  std::vector<double> variance_gradients;
  double ridge_gradient = 0;
  Vector variances;  // the block's own, one for each response
  Vector noise;      // its variance at weight 1, by the likelihood
};

// Keeps its workspace from one block to the next.
class BlockLoss {
 public:
  // Each `z` has a row for each observation. The value is infinite, with no
  // gradient, if the block has no Cholesky factor.
  Loss evaluate(const Executor& executor, const LossSettings& settings,
                const std::vector<BlockTerm>& terms, const Observations& data,
                double ridge, const Vector& variances);

 private:
  bool invert(const Executor& executor, const std::vector<BlockTerm>& terms,
              const Vector& noise, bool may_round);
  void weigh_leave_one_out(const Executor& executor, const Matrix& alpha,
                           const Matrix& errors, const Vector& inverse_weights,
                           const Vector& precisions);
  double variance_gradient(const Matrix& entries) const;
  // Turns the term's `entries` into H.
  void apply_slope(const Executor& executor, const BlockTerm& term,
                   Matrix& entries) const;

  std::vector<Matrix> entries_;  // of each term, without its variance
  Matrix work_;
  Matrix weights_;  // A^-1, and then W
  double log_determinant_ = 0;
  Precision precision_ = Precision::full;
};

}  // namespace scrcd
