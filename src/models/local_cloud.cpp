#include "models/local_cloud.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/kernel_products.h"
#include "linalg/indexing.h"
#include "linalg/triangular.h"
#include "operators/locality.h"
#include "operators/sum_operator.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

constexpr Index kRowsOfTask = 4096;
constexpr Index kTypicalRows = 2000;
// Between two levels, in bandwidths.
constexpr double kLevelDistance = 30;

// Some `columns` of x, with a point in each column.
Matrix points_of(const Executor& executor, const ConstMatrixRef& x,
                 const Indices& columns) {
  Matrix points = large_matrix(length(columns), x.rows());
  executor.for_chunks(x.rows(), 256, [&](Index first, Index count) {
    for (Index k = 0; k < points.rows(); ++k) {
      points.row(k).segment(first, count) =
          x.col(columns[k]).segment(first, count);
    }
  });
  return points;
}

// A term without factors is a constant within its one level.
Vector codes_of(const KernelTerm& term, const ConstMatrixRef& x) {
  if (term.group) {
    return x.col(*term.group);
  }
  return Vector::Zero(term.factors.empty() ? x.rows() : 0);
}

// 1 where two codes are equal.
Matrix equal_codes(const Matrix& rows, const Matrix& cols) {
  return (rows.replicate(1, cols.rows()).array() ==
          cols.transpose().replicate(rows.rows(), 1).array())
      .cast<double>();
}

}  // namespace

Cloud::Cloud(const Executor& executor, std::vector<KernelTerm> terms,
             const ConstMatrixRef& x)
    : size_(x.rows()), settings_(std::move(terms)) {
  for (const KernelTerm& term : settings_) {
    terms_.push_back({term.variance, codes_of(term, x), {}});
    for (const KernelFactor& factor : term.factors) {
      Matrix points = points_of(executor, x, factor.columns);
      Kernel kernel(factor.kernel, points);
      terms_.back().factors.push_back({std::move(points), std::move(kernel)});
    }
  }
}

Cloud::Cloud(const Executor& executor, const Cloud& like,
             const ConstMatrixRef& x, const Vector& variances)
    : size_(x.rows()) {
  for (Index k = 0; k < like.terms(); ++k) {
    const KernelTerm& term = like.settings_[k];
    terms_.push_back({variances.size() > 0 ? variances[k] : term.variance,
                      codes_of(term, x),
                      {}});
    for (Index j = 0; j < length(term.factors); ++j) {
      terms_.back().factors.push_back(
          {points_of(executor, x, term.factors[j].columns),
           like.terms_[k].factors[j].kernel});
    }
  }
}

Vector Cloud::diagonal(const Indices& rows) const {
  Vector total = Vector::Zero(length(rows));
  for (const Term& term : terms_) {
    Vector own = Vector::Constant(length(rows), term.variance);
    for (const auto& [points, kernel] : term.factors) {
      if (!kernel.is_radial()) {
        own.array() *= kernel.diagonal(take_cols(points, rows)).array();
      }
    }
    total += own;
  }
  return total;
}

Matrix Cloud::within(const Executor& executor, const Indices& rows) const {
  Matrix found = entries(executor, rows, *this, rows, Fill::lower);
  found.diagonal() = diagonal(rows);
  return found;
}

Matrix Cloud::cross(const Executor& executor, const Indices& rows,
                    const Cloud& other, const Indices& cols) const {
  return entries(executor, rows, other, cols, Fill::all);
}

Matrix Cloud::entries(const Executor& executor, const Indices& rows,
                      const Cloud& other, const Indices& cols,
                      Fill fill) const {
  const auto of_factor = [&](Index k, Index j) {
    const auto& [points, kernel] = terms_[k].factors[j];
    const PackedPoints<double> left(executor, kernel, points, rows, Side::rows);
    const PackedPoints<double> right(
        executor, kernel, other.terms_[k].factors[j].points, cols, Side::cols);
    Matrix block = Matrix::Zero(length(rows), length(cols));
    KernelTiles<double>{executor, kernel, left, right}.fill(block, fill, false);
    return block;
  };
  if (rows.empty() || cols.empty()) {
    return Matrix::Zero(length(rows), length(cols));
  }
  Matrix total;
  for (Index k = 0; k < terms(); ++k) {
    const Term& term = terms_[k];
    const bool has_group = term.codes.size() > 0;
    Matrix own = has_group ? equal_codes(take_rows(term.codes, rows),
                                         take_rows(other.terms_[k].codes, cols))
                           : of_factor(k, 0);
    for (Index j = has_group ? 0 : 1; j < length(term.factors); ++j) {
      own.array() *= of_factor(k, j).array();
    }
    if (k > 0) {
      total += term.variance * own;
      continue;
    }
    total = std::move(own);
    if (term.variance != 1) {
      total *= term.variance;
    }
  }
  return total;
}

Placer::Placer(const Executor& executor, const std::vector<KernelTerm>& terms,
               const ConstMatrixRef& x) {
  const Matrix some = take_rows(x, with_anchors({}, x.rows(), kTypicalRows));
  if (length(terms) == 1 && !terms[0].group && length(terms[0].factors) == 1) {
    columns_ = terms[0].factors[0].columns;
    kernel_.emplace(terms[0].factors[0].kernel,
                    points_of(executor, some, columns_));
    return;
  }
  geometry_ = SumOperator(executor, terms, some).geometry();
  for (const KernelTerm& term : terms) {
    if (term.group && !term.factors.empty() && !term.has_effects()) {
      groups_.push_back(*term.group);
    }
  }
}

Matrix Placer::places(const Executor& executor, const ConstMatrixRef& z) const {
  Matrix all = large_matrix(
      some_places(z.topRows(std::min(z.rows(), Index{1}))).rows(), z.rows());
  executor.for_chunks(z.rows(), kRowsOfTask, [&](Index first, Index count) {
    all.middleCols(first, count) = some_places(z.middleRows(first, count));
  });
  return all;
}

Matrix Placer::some_places(const ConstMatrixRef& z) const {
  if (kernel_) {
    return kernel_->places(take_cols(z, columns_).transpose());
  }
  if (!geometry_ || !geometry_->is_radial()) {
    return z.transpose();
  }
  Matrix places = geometry_->places(z);
  places.conservativeResize(places.rows() + length(groups_), Eigen::NoChange);
  places.bottomRows(length(groups_)) =
      kLevelDistance * take_cols(z, groups_).transpose();
  return places;
}

Matrix noisy_factor(const Executor& executor, const Matrix& kernel,
                    const Vector& noise, const Vector& scale,
                    Precision precision) {
  Matrix lower(kernel.rows(), kernel.cols());
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double jitter = attempt == 0 ? 0 : 1e-14 * std::pow(30, attempt);
    lower.triangularView<Eigen::Lower>() = kernel;
    lower.diagonal() += noise + jitter * scale;
    if (cholesky(executor, lower, (noise + jitter * scale) / 2,
                 attempt == 0 ? precision : Precision::full)) {
      break;
    }
  }
  return lower;
}

}  // namespace scrcd
