#include "kernels/panel_order.h"

#include <algorithm>
#include <cstdint>

namespace scrcd {

namespace {

constexpr Index kLeastPoints = 4000;
// With fewer features, differences are cheap. With more, the further copy of
// the points would weigh on the memory.
constexpr Index kLeastFeatures = 4;
constexpr Index kMostFeatures = 255;

// Those that are at the centre for most points.
Indices sparse_features(const Kernel& kernel, const Matrix& points) {
  Eigen::VectorXi zeros = Eigen::VectorXi::Zero(points.rows());
  for (Index i = 0; i < points.cols(); ++i) {
    zeros.array() +=
        (points.col(i).array() == kernel.centre().array()).cast<int>();
  }
  Indices sparse;
  for (Index k = 0; k < points.rows(); ++k) {
    if (zeros[k] > points.cols() / 2) {
      sparse.push_back(k);
    }
  }
  return sparse;
}

// Whether the point is far, then a byte for each of its first non-zero sparse
// features.
std::uint64_t key_of(const Kernel& kernel, const double* point, Index features,
                     const Indices& sparse) {
  double norm = 0;
  for (Index k = 0; kernel.is_radial() && k < features; ++k) {
    const double value = kernel.expanded(k, point[k]);
    norm += value * value;
  }
  unsigned shift = 56;
  auto key = static_cast<std::uint64_t>(norm > kernel.formula().far_threshold)
             << shift;
  for (const Index k : sparse) {
    if (shift > 0 && kernel.expanded(k, point[k]) != 0) {
      shift -= 8;
      key |= static_cast<std::uint64_t>(k + 1) << shift;
    }
  }
  return key;
}

}  // namespace

Indices panel_order(const Kernel& kernel, const Matrix& points) {
  if (points.cols() < kLeastPoints || points.rows() < kLeastFeatures ||
      points.rows() > kMostFeatures || !simd::can_expand(kernel.formula())) {
    return {};
  }
  const Indices sparse = sparse_features(kernel, points);
  std::vector<std::uint64_t> keys(points.cols());
  for (Index i = 0; i < points.cols(); ++i) {
    keys[i] = key_of(kernel, points.col(i).data(), points.rows(), sparse);
  }
  if (std::is_sorted(keys.begin(), keys.end())) {
    return {};
  }
  Indices order = index_range(points.cols());
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return keys[a] < keys[b]; });
  return order;
}

}  // namespace scrcd
