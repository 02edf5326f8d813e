#include "models/block_loss.h"

#include <cmath>
#include <limits>

#include "kernels/kernel_products.h"
#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"

namespace scrcd {

namespace {

// The lower triangle of this kernel's matrix, on the rows of the term.
void fill_lower(const Executor& executor, const std::string& name,
                double bandwidth, const BlockTerm& term, Matrix& out) {
  const Matrix& z = term.z;
  Vector bandwidths = Vector::Constant(z.cols(), bandwidth);
  for (Index k = 0; k < length(term.matched); ++k) {
    bandwidths[term.matched[k]] /= term.level_scales[k];
  }
  const Matrix points = z.transpose();
  // A block is centred already, and its medians would cost a tenth of a step.
  const Kernel kernel({name, bandwidths, term.matched}, points.leftCols(0));
  const Indices all = index_range(z.rows());
  const PackedPoints<double> rows(executor, kernel, points, all, Side::rows);
  const PackedPoints<double> cols(executor, kernel, points, all, Side::cols);
  out.resize(z.rows(), z.rows());
  KernelTiles<double>{executor, kernel, rows, cols}.fill(out, Fill::lower,
                                                         false);
}

void fill_term(const Executor& executor, const BlockTerm& term, Matrix& out) {
  if (term.kernel == "linear") {
    out = product(executor, term.z, term.z.transpose(), Fill::lower);
  } else {
    fill_lower(executor, term.kernel, 1, term, out);
    out.diagonal().setOnes();
  }
}

template <typename Square>
auto below_diagonal(Square& matrix, Index col) {
  return matrix.col(col).tail(matrix.rows() - col - 1).array();
}

// `slopes` is H.
Matrix coordinate_gradient(const Executor& executor, const std::string& kernel,
                           const Matrix& z, const Matrix& slopes) {
  if (kernel != "laplace_l1") {
    const Vector sums = slopes.colwise().sum();
    Matrix half = sums.asDiagonal() * z;
    subtract_product(executor, half, slopes, z);
    return 2 * half;
  }
  Matrix gradient(z.rows(), z.cols());
  for (Index i = 0; i < z.rows(); ++i) {
    for (Index k = 0; k < z.cols(); ++k) {
      // Unlike sign(), this runs on vectors.
      const auto signs =
          ((z(i, k) - z.col(k).array()) * 1e300).min(1.0).max(-1.0);
      gradient(i, k) = 2 * slopes.col(i).dot(signs.matrix());
    }
  }
  return gradient;
}

Vector level_gradient(const BlockTerm& term, const Matrix& slopes) {
  Vector sums = Vector::Zero(length(term.matched));
  for (Index k = 0; k < sums.size(); ++k) {
    const auto codes = term.z.col(term.matched[k]).array();
    for (Index j = 0; j < codes.size(); ++j) {
      sums[k] += (codes == codes[j]).select(0, slopes.col(j).array()).sum();
    }
  }
  const double power = term.kernel == "laplace_l1" ? 1 : 2;
  return 2 * sums.array() * term.level_scales.array().pow(power);
}

}  // namespace

bool BlockLoss::invert(const Executor& executor,
                       const std::vector<BlockTerm>& terms, const Vector& noise,
                       bool may_round) {
  const Index size = noise.size();
  entries_.resize(terms.size());
  work_.setZero(size, size);
  work_.diagonal() = noise;
  for (Index k = 0; k < length(terms); ++k) {
    fill_term(executor, terms[k], entries_[k]);
    work_.triangularView<Eigen::Lower>() += terms[k].variance * entries_[k];
  }
  // An inverse loses more digits than a factor, so the floor is lower.
  const bool rounds =
      may_round &&
      work_.trace() < single_precision_trace(size, noise.minCoeff() / 5);
  precision_ = rounds ? Precision::single : Precision::full;
  if (!cholesky(executor, work_, noise / 2, precision_)) {
    return false;
  }
  log_determinant_ = 2 * work_.diagonal().array().log().sum();
  cholesky_inverse(executor, work_, weights_, precision_);
  return true;
}

// With P = A^-1 and e = alpha / diag(P), a response adds 2 P diag(v) P less
// P u alpha' and its transpose, where u = w e / diag(P) and v = u e.
void BlockLoss::weigh_leave_one_out(const Executor& executor,
                                    const Matrix& alpha, const Matrix& errors,
                                    const Vector& inverse_weights,
                                    const Vector& precisions) {
  const Matrix u = inverse_weights.cwiseProduct(weights_.diagonal())
                       .cwiseInverse()
                       .asDiagonal() *
                   errors * precisions.asDiagonal();
  const Matrix image = product(executor, weights_, u);
  const Vector v = u.cwiseProduct(errors).rowwise().sum();
  for (Index j = 0; j < v.size(); ++j) {
    work_.col(j) = std::sqrt(2 * v[j]) * weights_.col(j);
  }
  weights_.setZero();
  add_product(executor, weights_, work_, work_.transpose(), Fill::lower,
              precision_);
  subtract_product(executor, weights_, image, alpha.transpose(), Fill::lower);
  subtract_product(executor, weights_, alpha, image.transpose(), Fill::lower);
}

double BlockLoss::variance_gradient(const Matrix& entries) const {
  double total = weights_.diagonal().dot(entries.diagonal()) / 2;
  for (Index j = 0; j < entries.rows(); ++j) {
    total += (below_diagonal(weights_, j) * below_diagonal(entries, j)).sum();
  }
  return total;
}

// The slope of a Matern kernel is a multiple of the next rougher one.
void BlockLoss::apply_slope(const Executor& executor, const BlockTerm& term,
                            Matrix& entries) const {
  double gain = -0.5;
  if (term.kernel == "matern_3/2") {
    gain = -1.5;
    fill_lower(executor, "matern_1/2", std::sqrt(1.0 / 3), term, entries);
  } else if (term.kernel == "matern_5/2") {
    gain = -5.0 / 6;
    fill_lower(executor, "matern_3/2", std::sqrt(0.6), term, entries);
  }
  const bool is_exponential = term.kernel == "matern_1/2";
  for (Index j = 0; j < entries.rows(); ++j) {
    auto own = below_diagonal(entries, j);
    if (is_exponential) {
      own = own.unaryExpr(
          [](double k) { return k > 0 && k < 1 ? -k / std::log(k) : 0; });
    }
    own = term.variance * gain * own * below_diagonal(weights_, j);
  }
  entries.diagonal().setZero();
  mirror_lower(executor, entries);
}

Loss BlockLoss::evaluate(const Executor& executor, const LossSettings& settings,
                         const std::vector<BlockTerm>& terms,
                         const Observations& data, double ridge,
                         const Vector& variances) {
  Loss loss;
  if (!invert(executor, terms, ridge * data.inverse_weights,
              settings.may_round)) {
    loss.value = std::numeric_limits<double>::infinity();
    return loss;
  }
  const Matrix alpha = product(executor, weights_, data.y);
  const Matrix errors = weights_.diagonal().cwiseInverse().asDiagonal() * alpha;
  const auto rows = static_cast<double>(data.y.rows());
  const double count = rows + (settings.leave_one_out ? 0 : data.merged);
  loss.noise = (ridge * alpha.cwiseProduct(data.y).colwise().sum().transpose() +
                data.within) /
               (rows + data.merged);
  if (settings.leave_one_out) {
    loss.variances = errors.cwiseAbs2().transpose() *
                     data.inverse_weights.cwiseInverse() / rows;
  } else {
    loss.variances = loss.noise / ridge;
  }
  loss.variances = loss.variances.cwiseMax(1e-100);
  if (settings.shares_variance) {
    loss.variances.setConstant(loss.variances.mean());
  }
  const bool is_known =
      !settings.leave_one_out && settings.known_noise.size() > 0;
  const Vector used = is_known ? Vector(settings.known_noise / ridge)
                               : Vector(settings.memory * variances +
                                        (1 - settings.memory) * loss.variances);
  const Vector precisions =
      used.cwiseInverse() / static_cast<double>(used.size());
  loss.value = count * used.array().log().mean() / 2;
  if (is_known) {
    // The signal's variance then falls as the ridge rises.
    const double excess = count * (loss.variances.dot(precisions) - 1) / 2;
    loss.value += excess;
    loss.ridge_gradient = excess;
  } else {
    loss.value /= 1 - settings.memory;
  }

  if (settings.leave_one_out) {
    weigh_leave_one_out(executor, alpha, errors, data.inverse_weights,
                        precisions);
  } else {
    const Matrix scaled = alpha * precisions.asDiagonal();
    subtract_product(executor, weights_, scaled, alpha.transpose(),
                     Fill::lower);
    loss.value += (log_determinant_ + data.merged * std::log(ridge)) / 2;
    loss.ridge_gradient +=
        (data.merged - data.within.dot(precisions) / ridge) / 2;
  }
  loss.ridge_gradient +=
      ridge * weights_.diagonal().dot(data.inverse_weights) / 2;
  for (Index k = 0; k < length(terms); ++k) {
    const BlockTerm& term = terms[k];
    loss.variance_gradients.push_back(term.variance *
                                      variance_gradient(entries_[k]));
    if (term.kernel == "linear") {
      mirror_lower(executor, weights_);
      loss.z_gradients.emplace_back(term.variance *
                                    product(executor, weights_, term.z));
    } else {
      apply_slope(executor, term, entries_[k]);
      loss.z_gradients.push_back(
          coordinate_gradient(executor, term.kernel, term.z, entries_[k]));
    }
    loss.level_gradients.push_back(level_gradient(term, entries_[k]));
  }
  return loss;
}

}  // namespace scrcd
