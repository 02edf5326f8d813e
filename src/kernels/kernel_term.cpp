#include "kernels/kernel_term.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

// The features of a product are all the products of its factors' features.
constexpr double kMostCrossedFeatures = 64;

Index feature_count(const KernelFactor& linear) {
  return length(linear.columns) + (linear.kernel.offset > 0 ? 1 : 0);
}

// In a product of two such kernels, this power of the bandwidths adds up; 0 if
// the product is of another kind.
double additive_power(const KernelSettings& kernel) {
  if (kernel.name == "gaussian") {
    return -2;
  }
  return kernel.name == "laplace_l1" ? -1 : 0;
}

void merge(KernelFactor& into, const KernelFactor& factor) {
  const double power = additive_power(factor.kernel);
  Vector& bandwidth = into.kernel.bandwidth;
  for (Index k = 0; k < length(factor.columns); ++k) {
    const double own = factor.kernel.bandwidth[k];
    const Index place =
        std::find(into.columns.begin(), into.columns.end(), factor.columns[k]) -
        into.columns.begin();
    if (place == bandwidth.size()) {
      into.columns.push_back(factor.columns[k]);
      bandwidth.conservativeResize(place + 1);
      bandwidth[place] = own;
    } else if (std::isfinite(own)) {
      // By their ratio, since the powers themselves may overflow.
      const double least = std::min(own, bandwidth[place]);
      const double ratio = std::max(own, bandwidth[place]) / least;
      bandwidth[place] =
          least * std::pow(1 + std::pow(ratio, power), 1 / power);
    }
  }
}

std::vector<KernelFactor> merged(const std::vector<KernelFactor>& factors) {
  std::vector<KernelFactor> kept;
  for (const KernelFactor& factor : factors) {
    const auto like =
        std::find_if(kept.begin(), kept.end(), [&](const KernelFactor& other) {
          return other.kernel.name == factor.kernel.name &&
                 other.kernel.matched.empty() && factor.kernel.matched.empty();
        });
    if (like != kept.end() && additive_power(factor.kernel) != 0) {
      merge(*like, factor);
    } else {
      kept.push_back(factor);
    }
  }
  return kept;
}

}  // namespace

bool KernelTerm::is_radial() const {
  return !factors.empty() &&
         std::all_of(factors.begin(), factors.end(),
                     [](const KernelFactor& one) { return one.is_radial(); });
}

bool KernelTerm::has_effects() const {
  double count = 1;
  for (const KernelFactor& factor : factors) {
    if (!factor.is_linear()) {
      return false;
    }
    count *= static_cast<double>(feature_count(factor));
  }
  return length(factors) == 1 || count <= kMostCrossedFeatures;
}

Matrix KernelTerm::features(const ConstMatrixRef& x) const {
  Matrix found = Matrix::Constant(x.rows(), 1, std::sqrt(variance));
  for (const KernelFactor& factor : factors) {
    Matrix own = Matrix::Constant(x.rows(), feature_count(factor),
                                  std::sqrt(factor.kernel.offset));
    own.leftCols(length(factor.columns)) =
        std::sqrt(factor.kernel.scale) * take_cols(x, factor.columns);
    Matrix crossed(x.rows(), found.cols() * own.cols());
    for (Index k = 0; k < found.cols(); ++k) {
      crossed.middleCols(k * own.cols(), own.cols()) =
          found.col(k).asDiagonal() * own;
    }
    found = std::move(crossed);
  }
  return found;
}

std::vector<KernelTerm> simplified(const std::vector<KernelTerm>& terms) {
  std::vector<KernelTerm> kept;
  for (const KernelTerm& term : terms) {
    if (term.variance > 0) {
      kept.push_back({term.variance, term.group, merged(term.factors)});
    }
  }
  if (kept.empty()) {
    kept.push_back({0, std::nullopt, {}});
  }
  return kept;
}

}  // namespace scrcd
