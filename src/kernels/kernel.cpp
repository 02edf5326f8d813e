#include "kernels/kernel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "kernels/level_places.h"
#include "linalg/indexing.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

using simd::Pairing;
using simd::Profile;

struct RadialKernel {
  const char* name;
  Pairing pairing;
  Profile profile;
  double squared_unit;  // differences are multiplied by its root / bandwidth
  double linear;
  double quadratic;
};

constexpr std::array<RadialKernel, 5> kRadialKernels{{
    {"gaussian", Pairing::gaussian, Profile::exp2, 1.4426950408889634, 0, 0},
    {"laplace_l1", Pairing::l1, Profile::decay, 1, 0, 0},
    {"matern_1/2", Pairing::squared_l2, Profile::matern, 1, 0, 0},
    {"matern_3/2", Pairing::squared_l2, Profile::matern, 3, 1, 0},
    {"matern_5/2", Pairing::squared_l2, Profile::matern, 5, 1, 1.0 / 3},
}};

constexpr Index kSampleSize = 255;

// Medians resist outliers, and turn most entries of a dummy variable into 0.
Vector sample_medians(const ConstMatrixRef& points) {
  Vector medians = Vector::Zero(points.rows());
  std::vector<double> sample(std::min(points.cols(), kSampleSize));
  const Index count = length(sample);
  for (Index k = 0; count > 0 && k < points.rows(); ++k) {
    for (Index i = 0; i < count; ++i) {
      sample[i] = points(k, i * points.cols() / count);
    }
    std::nth_element(sample.begin(), sample.begin() + count / 2, sample.end());
    medians[k] = sample[count / 2];
  }
  return medians;
}

auto find_radial(const std::string& name) {
  return std::find_if(
      kRadialKernels.begin(), kRadialKernels.end(),
      [&](const RadialKernel& kernel) { return name == kernel.name; });
}

}  // namespace

bool is_radial_name(const std::string& name) {
  return find_radial(name) != kRadialKernels.end();
}

void check_no_overflow(const Vector& diagonal) {
  if (!diagonal.allFinite()) {
    throw Error("not_finite",
                "The kernel overflows on `x`: scale the features, or lower "
                "`degree`.");
  }
}

Kernel::Kernel(const KernelSettings& settings, const ConstMatrixRef& points)
    : matched_(settings.matched), is_wide_(points.rows()) {
  formula_.features = points.rows();
  if (settings.name == "polynomial") {
    formula_.linear = settings.scale;
    formula_.offset = settings.offset;
    formula_.degree = settings.degree;
    centre_.setZero(points.rows());
    weights_.setOnes(points.rows());
    return;
  }
  const auto* radial = find_radial(settings.name);
  if (radial == kRadialKernels.end() || points.rows() == 0 ||
      settings.bandwidth.size() != points.rows()) {
    throw std::invalid_argument("The kernel does not fit the features.");
  }
  formula_.pairing = radial->pairing;
  formula_.profile = radial->profile;
  formula_.linear = radial->linear;
  formula_.quadratic = radial->quadratic;
  formula_.far_threshold =
      512 / std::sqrt(std::max(static_cast<double>(points.rows()), 64.0));
  centre_ = sample_medians(points);
  weights_ = std::sqrt(radial->squared_unit) / settings.bandwidth.array();
  set_levels_apart();
  // A common weight is applied squared, which must not overflow.
  formula_.equal_weights = weights_.minCoeff() == weights_.maxCoeff() &&
                           std::abs(std::log10(weights_[0])) < 100;
  if (simd::can_expand(formula_)) {
    find_wide_features(points);
  }
}

void Kernel::set_levels_apart() {
  level_weights_ = take_rows(weights_, matched_);
  // Beyond this the entry is 0, and a float would overflow.
  const Vector bounded = level_weights_.cwiseMin(1e15);
  mismatches_ = formula_.pairing == Pairing::l1 ? Vector(2 * bounded)
                                                : Vector(-bounded.cwiseAbs2());
  for (const Index k : matched_) {
    weights_[k] = 0;
  }
}

Matrix Kernel::places(const ConstMatrixRef& points) const {
  return with_level_places(weights_.asDiagonal() * (points.colwise() - centre_),
                           take_rows(points, matched_), level_weights_);
}

// A few features with narrow bandwidths, such as a date or a place, can make
// most points far from the centre. Without them the rest may be expanded.
void Kernel::find_wide_features(const ConstMatrixRef& points) {
  const double threshold = formula_.far_threshold;
  const Index count = std::min(points.cols(), kSampleSize);
  const auto square = [&](Index k, Index i) {
    const double value = scaled(k, points(k, i * points.cols() / count));
    return std::min(2 * threshold, value * value);
  };
  Vector norms = Vector::Zero(count);
  Vector totals = Vector::Zero(points.rows());
  for (Index i = 0; i < count; ++i) {
    for (Index k = 0; k < points.rows(); ++k) {
      norms[i] += square(k, i);
      totals[k] += square(k, i);
    }
  }
  // A wide feature costs as much as a few others.
  const Index most = std::min(points.rows() / 4, Index{16});
  while ((norms.array() > threshold).count() > count / 16) {
    if (length(wide_) == most) {
      wide_.clear();
      return;
    }
    Index widest = 0;
    totals.maxCoeff(&widest);
    totals[widest] = -1;
    wide_.push_back(static_cast<int>(widest));
    for (Index i = 0; i < count; ++i) {
      norms[i] -= square(widest, i);
    }
  }
  for (const int k : wide_) {
    is_wide_[k] = 1;
  }
}

simd::Formula Kernel::formula() const {
  simd::Formula formula = formula_;
  formula.weights = weights_.data();
  formula.wide = wide_.data();
  formula.wide_count = length(wide_);
  formula.mismatches = mismatches_.data();
  formula.code_count = length(matched_);
  return formula;
}

double Kernel::entry_cost(double features) const {
  features += 2 * static_cast<double>(matched_.size());
  if (formula_.pairing == Pairing::squared_l2) {
    return 1.5 * features + 22;
  }
  return (formula_.pairing == Pairing::l1 ? 2.5 : 1) * features + 15;
}

Vector Kernel::diagonal(const ConstMatrixRef& points) const {
  Vector diagonal = Vector::Ones(points.cols());
  for (Index i = 0; !is_radial() && i < points.cols(); ++i) {
    diagonal[i] = std::pow(
        formula_.linear * points.col(i).squaredNorm() + formula_.offset,
        formula_.degree);
  }
  return diagonal;
}

}  // namespace scrcd
