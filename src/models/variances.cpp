#include "models/variances.h"

#include <algorithm>
#include <cmath>

#include "kernels/grouping.h"
#include "linalg/indexing.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"
#include "operators/locality.h"
#include "operators/wide_product.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

constexpr Index kGroupSize = 32;
constexpr Index kNeighbours = 900;  // of a group, before those that it shares
constexpr Index kAnchors = 150;
// Below this share of the prior, a variance is lost in rounding.
constexpr double kRounding = 1e-15;

// The rows of the largest entries of each column.
Indices largest_rows(const Executor& executor, const ConstMatrixRef& k,
                     Index each) {
  each = std::min(each, k.rows());
  Indices rows(each * k.cols());
  executor.for_each(k.cols(), [&](Index j) {
    Indices order = index_range(k.rows());
    std::nth_element(order.begin(), order.begin() + each - 1, order.end(),
                     [&](Index a, Index b) { return k(a, j) > k(b, j); });
    std::copy_n(order.begin(), each, rows.begin() + j * each);
  });
  return rows;
}

// r is k, and becomes the residual of the local weights.
void start_locally(const Executor& executor, const Operator& matrix,
                   MatrixRef r, Eigen::Ref<Vector> variances) {
  const Indices support = with_anchors(
      largest_rows(executor, r, std::max(kNeighbours / r.cols(), Index{48})),
      matrix.size(), kAnchors);
  Matrix block(length(support), length(support));
  matrix.principal_block(support, block);
  if (!cholesky(executor, block, Vector(kNoise * block.diagonal()))) {
    return;
  }
  const Matrix k = take_rows(r, support);
  Matrix w = k;
  solve_cholesky(executor, block, w);
  matrix.add_columns_product(support, -w, r);
  variances -=
      w.cwiseProduct(k + take_rows(r, support)).colwise().sum().transpose();
}

Vector column_dots(const Matrix& a, const Matrix& b) {
  return a.cwiseProduct(b).colwise().sum().transpose();
}

// The columns that are still open, and their state.
struct Descent {
  Indices open;
  Matrix r;
  Matrix p;
  Matrix q;  // A p, divided by p'A p

  // `kept` rises. The columns move up in place, since they are large.
  void keep(const Indices& kept) {
    open = take(open, kept);
    for (Matrix* own : {&r, &p}) {
      for (Index j = 0; j < length(kept); ++j) {
        own->col(j) = own->col(kept[j]);
      }
      own->conservativeResize(Eigen::NoChange, length(kept));
    }
  }

  // Turns p into the next directions, and returns r'M^-1 r. A few columns at a
  // time keep the preconditioner's work in the cache.
  Vector turn(const Executor& executor, const Preconditioner& inverse) {
    constexpr Index kWidth = 96;
    Vector forms(r.cols());
    for (Index first = 0; first < r.cols(); first += kWidth) {
      const Index count = std::min(kWidth, r.cols() - first);
      const Matrix z =
          inverse.apply(r.middleCols(first, count), slice(open, first, count));
      executor.for_each(count, [&](Index k) {
        const Index j = first + k;
        forms[j] = z.col(k).dot(r.col(j));
        const double overlap = q.size() > 0 ? z.col(k).dot(q.col(j)) : 0;
        p.col(j) = z.col(k) - overlap * p.col(j);
      });
    }
    q.resize(0, 0);
    return forms;
  }
};

// For products that may spoil this `share` of what the steps still explain.
// Random errors are nearly orthogonal to those steps.
WideAccuracy product_accuracy(const RidgeOperator& matrix, double share) {
  constexpr double kMostShare = 0.01;
  const double ridge = matrix.ridge().minCoeff();
  const double cancelling = std::sqrt(static_cast<double>(matrix.size())) / 4;
  return {ridge * std::min(share / 4, kMostShare),
          ridge * std::min(share * cancelling, kMostShare)};
}

// A variance on its way, and r'M^-1 r there.
struct Sighting {
  Index column;
  double variance;
  double form;
};

}  // namespace

void posterior_variances(const Executor& executor, const RidgeOperator& matrix,
                         const Preconditioner& inverse, const ConstMatrixRef& k,
                         const Vector& priors, const VarianceLimits& limits,
                         Variances& found) {
  Vector& values = found.values = priors;
  if (inverse.is_exact()) {
    values -= inverse.quadratic_forms(k);
    found.is_converged = true;
    return;
  }
  Descent state{index_range(k.cols()), k, Matrix::Zero(k.rows(), k.cols()), {}};
  for (Index first = 0; first < k.cols(); first += kGroupSize) {
    const Index count = std::min(kGroupSize, k.cols() - first);
    start_locally(executor, matrix, state.r.middleCols(first, count),
                  values.segment(first, count));
  }
  const Vector precisions = matrix.ridge().cwiseInverse();
  std::vector<Sighting> sightings;
  for (Index pass = 0; pass < limits.most_passes; ++pass) {
    const Vector forms = state.turn(executor, inverse);
    Indices kept;
    double least_share = 1;
    for (Index j = 0; j < length(state.open); ++j) {
      const Index own = state.open[j];
      const double most = state.r.col(j).cwiseAbs2().dot(precisions);
      const double left = std::fmin(most, limits.doubt * forms[j]);
      const double allowed =
          std::max(limits.tol * values[own], kRounding * priors[own]);
      if (left > allowed) {
        kept.push_back(j);
        sightings.push_back({own, values[own], forms[j]});
        least_share = std::min(least_share, allowed / std::max(left, forms[j]));
      } else {
        values[own] -= std::min(most, forms[j]);
      }
    }
    if (kept.empty()) {
      found.is_converged = true;
      break;
    }
    state.keep(kept);
    state.q = wide_product(executor, matrix, state.p,
                           product_accuracy(matrix, least_share));
    const Vector curvatures = column_dots(state.p, state.q);
    const Vector slopes = column_dots(state.p, state.r);
    if (!(curvatures.array() > 0).all()) {
      throw indefinite_error("a search direction has negative curvature");
    }
    for (Index j = 0; j < length(state.open); ++j) {
      state.q.col(j) /= curvatures[j];
      state.r.col(j) -= slopes[j] * state.q.col(j);
      values[state.open[j]] -= slopes[j] * slopes[j] / curvatures[j];
    }
  }
  found.doubt = sightings.empty() ? 1 : 0;
  for (const auto& [column, variance, form] : sightings) {
    found.doubt =
        std::max(found.doubt, std::abs((variance - values[column]) / form - 1));
  }
}

}  // namespace scrcd
