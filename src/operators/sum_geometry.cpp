#include "operators/sum_geometry.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "kernels/grouping.h"
#include "kernels/level_places.h"
#include "linalg/indexing.h"
#include "linalg/orthonormal.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "runtime/random.h"

namespace scrcd {

namespace {

constexpr Index kSampleRows = 192;
// A term is left to the pivots if they leave less of it than this share of what
// they leave of the hardest.
constexpr double kLeastShare = 0.02;
// In bandwidths, at least, between two levels of a group.
constexpr double kLevelGap = 30;
constexpr Index kMostTurnedColumns = 200;

// The mean variance of a term's last rows, given all the earlier ones.
double unexplained(const Executor& executor, Matrix entries) {
  const Index n = entries.rows();
  const double mean = entries.diagonal().mean();
  entries.diagonal().array() += 1e-9 * mean;
  if (!cholesky(executor, entries, Vector::Zero(n))) {
    return 0;
  }
  return entries.diagonal().tail(ceil_div(n, 3)).cwiseAbs2().mean();
}

std::vector<KernelTerm> hardest_terms(const Executor& executor,
                                      const std::vector<KernelTerm>& terms,
                                      const Matrix& x,
                                      const SumGeometry::Entries& entries) {
  // A seed of its own: the geometry belongs to the matrix, and not to a solve.
  Random random(1);
  const Matrix sample =
      take_rows(x, random.distinct(x.rows(), std::min(x.rows(), kSampleRows)));
  Vector left = Vector::Zero(length(terms));
  for (Index k = 0; k < length(terms); ++k) {
    left[k] = unexplained(executor, entries(terms[k], sample));
  }
  std::vector<KernelTerm> hardest;
  for (Index k = 0; k < length(terms); ++k) {
    if (left[k] >= kLeastShare * left.maxCoeff()) {
      hardest.push_back(terms[k]);
    }
  }
  return hardest;
}

std::set<Index> group_columns(const std::vector<KernelTerm>& terms) {
  std::set<Index> columns;
  for (const KernelTerm& term : terms) {
    if (term.group) {
      columns.insert(*term.group);
    }
  }
  return columns;
}

bool has_radial_factor(const KernelTerm& term) {
  return std::any_of(term.factors.begin(), term.factors.end(),
                     [](const KernelFactor& one) { return one.is_radial(); });
}

// An orthonormal basis of the space that these points (columns) span, if that
// is not the whole; else a matrix of no columns.
Matrix spanned_axes(const Executor& executor, const Matrix& points) {
  Matrix gram = product(executor, points, points.transpose());
  const Vector negligible = 1e-11 * gram.diagonal();
  Matrix axes(gram.rows(), gram.rows());
  Index rank = 0;
  for (Index k = 0; k < gram.rows(); ++k) {
    if (gram(k, k) > negligible[k]) {
      const Vector axis = gram.col(k) / std::sqrt(gram(k, k));
      gram -= axis * axis.transpose();
      axes.col(rank++) = axis;
    }
  }
  axes.conservativeResize(Eigen::NoChange, rank);
  const bool is_part = rank < gram.rows() && axes.allFinite();
  return is_part && orthonormalise(executor, axes) ? axes : Matrix();
}

}  // namespace

SumGeometry::SumGeometry(const Executor& executor,
                         const std::vector<KernelTerm>& terms, const Matrix& x,
                         const Entries& entries) {
  const std::vector<KernelTerm> hardest =
      hardest_terms(executor, terms, x, entries);
  std::vector<KernelTerm> radial;
  std::copy_if(hardest.begin(), hardest.end(), std::back_inserter(radial),
               has_radial_factor);
  if (!radial.empty()) {
    weigh_columns(radial, x);
    locations_ = places(x);
  }
  // Two scales on a plane have four columns, but their field has two.
  if (length(radial) > 1 && locations_.rows() <= kMostTurnedColumns) {
    axes_ = spanned_axes(executor, locations_);
    locations_ = places(x);
  }
  part_levels(radial.empty() ? hardest : radial, x);
}

// The squared distance is the mean of the terms' own, weighted by variance.
void SumGeometry::weigh_columns(const std::vector<KernelTerm>& terms,
                                const Matrix& x) {
  double total = 0;
  for (const KernelTerm& term : terms) {
    total += term.variance;
  }
  Vector weights = Vector::Zero(x.cols());
  std::set<Index> matched;
  centre_ = x.colwise().mean();
  for (const KernelTerm& term : terms) {
    for (const auto& [columns, kernel] : term.factors) {
      for (Index k = 0; k < kernel.bandwidth.size(); ++k) {
        weights[columns[k]] =
            std::hypot(weights[columns[k]],
                       std::sqrt(term.variance / total) / kernel.bandwidth[k]);
      }
      for (const Index k : kernel.matched) {
        matched.insert(columns[k]);
      }
    }
  }
  for (Index k = 0; k < x.cols(); ++k) {
    if (weights[k] > 0) {
      (matched.count(k) > 0 ? matched_ : columns_).push_back(k);
    }
  }
  weights_ = take_rows(weights, columns_);
  level_weights_ = take_rows(weights, matched_);
}

Matrix SumGeometry::places(const ConstMatrixRef& z) const {
  const Matrix scaled = with_level_places(
      weights_.asDiagonal() * (take_cols(z, columns_).transpose().colwise() -
                               take_rows(centre_, columns_).col(0)),
      take_cols(z, matched_).transpose(), level_weights_);
  return axes_.size() > 0 ? axes_.transpose().lazyProduct(scaled) : scaled;
}

// The levels follow each other along the first axis, where a cut of the points
// parts a level only as it would part any region. Sorting by the coarsest group
// first keeps nested ones whole.
void SumGeometry::part_levels(const std::vector<KernelTerm>& terms,
                              const Matrix& x) {
  std::vector<Grouping> groupings;
  for (const Index column : group_columns(terms)) {
    groupings.emplace_back(x, column);
  }
  if (groupings.empty()) {
    return;
  }
  has_levels_ = true;
  std::stable_sort(groupings.begin(), groupings.end(),
                   [](const Grouping& a, const Grouping& b) {
                     return a.count() > b.count();
                   });
  Indices order = index_range(x.rows());
  for (const Grouping& grouping : groupings) {
    order = take(order, level_order(grouping.levels_at(order)));
  }
  if (locations_.rows() == 0) {
    locations_.setZero(1, x.rows());
  }
  const double gap =
      kLevelGap + 2 * (locations_.maxCoeff() - locations_.minCoeff());
  double shift = 0;
  for (Index i = 1; i < x.rows(); ++i) {
    for (const Grouping& grouping : groupings) {
      const Indices& levels = grouping.levels();
      shift += levels[order[i]] == levels[order[i - 1]] ? 0 : gap;
    }
    locations_(0, order[i]) += shift;
  }
}

bool SumGeometry::is_in_field(const KernelTerm& term) const {
  const auto is_located = [&](const KernelFactor& factor) {
    return std::all_of(
        factor.columns.begin(), factor.columns.end(), [&](Index column) {
          return std::binary_search(columns_.begin(), columns_.end(), column);
        });
  };
  return !has_levels_ && matched_.empty() && !term.group && term.is_radial() &&
         std::all_of(term.factors.begin(), term.factors.end(), is_located);
}

Matrix SumGeometry::points_at(const Matrix& locations) const {
  Matrix points = Matrix::Zero(locations.cols(), centre_.size());
  const Matrix scaled =
      axes_.size() > 0 ? axes_.lazyProduct(locations) : locations;
  for (Index k = 0; k < length(columns_); ++k) {
    points.col(columns_[k]) = scaled.row(k) / weights_[k];
  }
  return points;
}

}  // namespace scrcd
