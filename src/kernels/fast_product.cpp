#include "kernels/fast_product.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "geometry/point_tree.h"
#include "kernels/checked_rows.h"
#include "kernels/multipole_product.h"
#include "kernels/separable_product.h"

namespace scrcd {

namespace {

// Rounding leaves coefficients of nearly this size.
constexpr double kFinestTolerance = 1e-15;
// The series must still follow the kernel where little accuracy is asked.
constexpr double kCoarsestTolerance = 1e-6;
// A first guess at the error of an entry, in tolerances.
constexpr double kErrorOfEntry = 60;
// More columns at once would take memory, and save little time.
constexpr Index kMostColumns = 16;

// The points in rows, with every axis in the units of that with the largest
// weight. Axes with that weight stay as they are, so their differences are
// exact.
Matrix in_common_units(const Kernel& kernel, const ConstMatrixRef& points,
                       const Indices& features, double weight) {
  Matrix scaled(points.cols(), length(features));
  for (Index k = 0; k < scaled.cols(); ++k) {
    const Index feature = features[k];
    scaled.col(k) = points.row(feature);
    if (kernel.weights()[feature] != weight) {
      scaled.col(k) = (scaled.col(k).array() - kernel.centre()[feature]) *
                      (kernel.weights()[feature] / weight);
    }
  }
  return scaled;
}

}  // namespace

std::unique_ptr<FastProduct> FastProduct::make(const Kernel& kernel,
                                               const ConstMatrixRef& points,
                                               Index sources, Index targets) {
  Indices features = varying_features(points);
  if (!kernel.is_radial() || !kernel.matched().empty() ||
      length(features) > 3 || points.cols() > 1 << 30) {
    return nullptr;
  }
  features.resize(std::max(length(features), Index{1}));
  double weight = 0;
  for (const Index feature : features) {
    weight = std::max(weight, kernel.weights()[feature]);
  }
  Matrix scaled = in_common_units(kernel, points, features, weight);
  if (!(scaled.array().abs() < 1e300).all()) {
    return nullptr;
  }
  return std::unique_ptr<FastProduct>(
      new FastProduct(kernel, std::move(scaled), weight, sources, targets));
}

FastProduct::FastProduct(const Kernel& kernel, Matrix points, double scale,
                         Index sources, Index targets)
    : formula_(kernel.formula()),
      scale_(scale),
      distinct_(distinct_points(std::move(points))),
      sources_(sources),
      targets_(targets) {
  formula_.weights = nullptr;
}

double FastProduct::tolerance_for(double accuracy) const {
  const double rows = std::sqrt(static_cast<double>(targets_));
  return std::clamp(accuracy / (kErrorOfEntry * rows), kFinestTolerance,
                    kCoarsestTolerance);
}

// In tens, so that 1 is typical.
double FastProduct::digits(double accuracy) const {
  return -std::log10(tolerance_for(accuracy)) / 10;
}

ProductCost FastProduct::cost(double accuracy) const {
  const Index dimensions = distinct_.points.cols();
  const auto size = static_cast<double>(distinct_.points.rows());
  const auto check = static_cast<double>(kSampledRows * sources_);
  if (is_separable()) {
    const double steps = separable_steps(distinct_.points.rows(), dimensions);
    return {check + 25 * steps, check / 12 + 7 * steps};
  }
  constexpr std::array<double, 3> kEntries{80, 400, 3000};
  const double entries = size * kEntries[dimensions - 1] *
                         std::pow(digits(accuracy), dimensions - 1);
  return {check + entries, check / 12 + entries / 2};
}

double FastProduct::set_up_cost(double accuracy) const {
  constexpr std::array<double, 3> kTranslations{1e7, 3e7, 5e8};
  const Index dimensions = distinct_.points.cols();
  return 300 * static_cast<double>(distinct_.points.rows()) +
         (is_separable() ? 0
                         : kTranslations[dimensions - 1] *
                               std::pow(digits(accuracy), dimensions));
}

double FastProduct::bytes(double accuracy) const {
  const Index dimensions = distinct_.points.cols();
  const auto size = static_cast<double>(distinct_.rows.size());
  if (is_separable()) {
    return size * (100 + 60 * static_cast<double>(dimensions));
  }
  constexpr std::array<double, 3> kOfPoint{130, 350, 600};
  constexpr std::array<double, 3> kOfTranslations{2e6, 1e7, 1.6e8};
  return size * kOfPoint[dimensions - 1] * std::max(digits(accuracy), 1.0) +
         kOfTranslations[dimensions - 1] * std::pow(digits(accuracy), 3);
}

void FastProduct::set_up(const Executor& executor, double tolerance) {
  product_.reset();
  const Matrix& points = distinct_.points;
  product_ = is_separable() ? separable_product(executor, points, scale_)
                            : multipole_product(
                                  executor, {formula_, points.cols(), scale_},
                                  points, tolerance);
  tolerance_ = is_separable() ? kFinestTolerance : tolerance;
  Indices sorted(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    sorted[product_->order()[i]] = i;
  }
  places_ = distinct_.rows;
  for (Index& place : places_) {
    place = sorted[place];
  }
}

Matrix FastProduct::multiply(const Executor& executor,
                             const ConstMatrixRef& v) {
  const Index* target_places = &places_[length(places_) - targets_];
  Matrix image(targets_, v.cols());
  for (Index first = 0; first < v.cols(); first += kMostColumns) {
    const Index count = std::min(kMostColumns, v.cols() - first);
    Matrix values = Matrix::Zero(distinct_.points.rows(), count);
    Matrix sums = values;
    executor.for_each(count, [&](Index j) {
      for (Index i = 0; i < sources_; ++i) {
        values(places_[i], j) += v(i, first + j);
      }
    });
    product_->add_product(executor, values, sums);
    executor.for_each(count, [&](Index j) {
      for (Index i = 0; i < targets_; ++i) {
        image(i, first + j) = sums(target_places[i], j);
      }
    });
  }
  return image;
}

// The tolerance only ever falls, so a solve soon has one matrix throughout.
bool FastProduct::add_product(const Executor& executor, const ConstMatrixRef& v,
                              MatrixRef out, double accuracy,
                              const Exact& exact) {
  last_error_ = 0;
  if (!may_reach(accuracy) || !v.allFinite()) {
    return false;
  }
  const CheckedRows sample(v, targets_, length(places_) == targets_, checks_++);
  const Matrix rows = exact.rows(sample.rows(), v);
  for (double tolerance = tolerance_for(accuracy);;) {
    if (!product_ || tolerance < tolerance_) {
      set_up(executor, tolerance);
    }
    if (product_->cost() > exact.cost.first) {
      break;
    }
    if (ProductCost{product_->cost(), product_->column_cost()}.of(v.cols()) >
        exact.cost.of(v.cols())) {
      return false;
    }
    const Matrix image = multiply(executor, v);
    const CheckedRows::Error error = sample.error(image, rows);
    const bool is_finest = tolerance_ <= kFinestTolerance;
    if (error.norm <= accuracy || (is_finest && error.is_rounding)) {
      last_error_ = std::max(error.norm, std::numeric_limits<double>::min());
      out += image;
      return true;
    }
    if (is_finest) {
      break;
    }
    tolerance =
        std::max(kFinestTolerance, tolerance_ * accuracy / (10 * error.norm));
  }
  out_of_reach_ = accuracy;
  return false;
}

}  // namespace scrcd
