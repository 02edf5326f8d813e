#include "kernels/tile_boxes.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/indexing.h"
#include "runtime/random.h"

namespace scrcd {

namespace {

constexpr Index kLeastBoxedPoints = 4000;
// Fewer have a near-linear product, and along more the boxes stay wide.
constexpr Index kLeastBoxedFeatures = 4;
constexpr Index kMostBoxedFeatures = 8;
constexpr Index kSampledPairs = 2000;
// With more of the tiles left, the order of panel_order() may gain as much.
constexpr double kMostShare = 0.7;

// Those along which the pairs are furthest apart, on average.
Indices widest_features(const Matrix& gaps) {
  const Vector sizes = gaps.rowwise().sum();
  Indices features = index_range(gaps.rows());
  std::stable_sort(features.begin(), features.end(),
                   [&](Index a, Index b) { return sizes[a] > sizes[b]; });
  return slice(features, 0, std::min(gaps.rows(), kMostBoxedFeatures));
}

}  // namespace

template <typename Gaps>
double TileBoxes::measure(const Gaps& gaps) const {
  return formula_.pairing == simd::Pairing::l1 ? gaps.sum()
                                               : gaps.squaredNorm();
}

std::optional<TileBoxes> TileBoxes::of(const Kernel& kernel,
                                       const Matrix& points) {
  const Index size = points.cols();
  if (!kernel.is_radial() || size < kLeastBoxedPoints ||
      points.rows() < kLeastBoxedFeatures) {
    return std::nullopt;
  }
  TileBoxes found(kernel.formula(), size);
  const double limit = found.limit(std::numeric_limits<float>::epsilon());
  Random random(1);
  Matrix gaps(points.rows(), kSampledPairs / 10);
  for (Index k = 0; k < gaps.cols(); ++k) {
    const Index other = random.below(size);
    gaps.col(k) = (points.col(random.below(size)) - points.col(other))
                      .cwiseProduct(kernel.weights())
                      .cwiseAbs();
  }
  if (!gaps.allFinite()) {
    return std::nullopt;
  }
  const Indices features = widest_features(gaps);
  gaps = take_rows(gaps, features);
  double near = 0;
  for (Index k = 0; k < gaps.cols(); ++k) {
    near += found.measure(gaps.col(k)) <= limit ? 1 : 0;
  }
  if (near > kMostShare * static_cast<double>(gaps.cols())) {
    return std::nullopt;
  }
  const Matrix places =
      take_rows(kernel.weights(), features).col(0).asDiagonal() *
      (take_rows(points, features).colwise() -
       take_rows(kernel.centre(), features).col(0));
  if (!places.allFinite()) {
    return std::nullopt;
  }
  found.order_ = index_range(size);
  found.sort(places, 0, size);
  found.rows_ = found.boxes(places, simd::kTileRows);
  found.cols_ = found.boxes(places, simd::kTileCols);
  found.rough_share_ = found.share_within(limit);
  if (found.rough_share_ > kMostShare) {
    return std::nullopt;
  }
  return found;
}

// Each cut is across the feature that varies most, and between two tiles.
void TileBoxes::sort(const Matrix& places, Index first, Index last) {
  const Index count = last - first;
  if (count <= simd::kTileCols) {
    return;
  }
  const Index run = count > simd::kTileRows ? simd::kTileRows : simd::kTileCols;
  const Index middle = first + round_up(count / 2, run);
  Vector spreads = Vector::Zero(places.rows());
  for (Index k = first + 1; k < last; k += 1 + count / 256) {
    const Index other = first + (k - first + count / 2) % count;
    spreads += (places.col(order_[k]) - places.col(order_[other])).cwiseAbs();
  }
  Index feature = 0;
  spreads.maxCoeff(&feature);
  std::nth_element(order_.begin() + first, order_.begin() + middle,
                   order_.begin() + last, [&](Index a, Index b) {
                     return std::pair(places(feature, a), a) <
                            std::pair(places(feature, b), b);
                   });
  sort(places, first, middle);
  sort(places, middle, last);
}

TileBoxes::Boxes TileBoxes::boxes(const Matrix& places, Index run) const {
  const Index count = ceil_div(size_, run);
  Boxes found{Matrix(places.rows(), count), Matrix(places.rows(), count)};
  for (Index k = 0; k < count; ++k) {
    const Matrix own = take_cols(
        places, slice(order_, k * run, std::min(run, size_ - k * run)));
    found.lower.col(k) = own.rowwise().minCoeff();
    found.upper.col(k) = own.rowwise().maxCoeff();
  }
  return found;
}

// Rounding errors add up as the root of the size, and these as the size.
double TileBoxes::limit(double rounding) const {
  const double folds =
      std::log(8 * std::sqrt(static_cast<double>(size_)) / rounding);
  if (formula_.pairing == simd::Pairing::l1) {
    return folds;
  }
  if (formula_.pairing == simd::Pairing::gaussian) {
    return 2 * folds / std::log(2.0);
  }
  double r = 2 * folds;
  for (int step = 0; step < 3; ++step) {
    r = folds + std::log(1 + (formula_.linear + formula_.quadratic * r) * r);
  }
  return r * r;
}

bool TileBoxes::is_beyond(Index row, Index col, double limit) const {
  const Index i = row / simd::kTileRows;
  const Index j = col / simd::kTileCols;
  return measure((rows_.lower.col(i) - cols_.upper.col(j))
                     .cwiseMax(cols_.lower.col(j) - rows_.upper.col(i))
                     .cwiseMax(0)) > limit;
}

double TileBoxes::share_within(double limit) const {
  Random random(1);
  double within = 0;
  for (Index k = 0; k < kSampledPairs; ++k) {
    const Index row = random.below(size_);
    within += is_beyond(row, random.below(size_), limit) ? 0 : 1;
  }
  // Each tile is at least looked at.
  return std::max(within / kSampledPairs, 0.01);
}

}  // namespace scrcd
