#include "kernels/packed_points.h"

#include <algorithm>
#include <cmath>

namespace scrcd {

namespace {

// A float has too few digits to be centred only by the subtraction.
template <typename Real>
Real for_differences(const Kernel& kernel, Index feature, double value) {
  return static_cast<Real>(
      std::is_same_v<Real, double> ? value : kernel.scaled(feature, value));
}

// Two such floats add exactly, unless they make an entry underflow anyway.
template <typename Real>
Real on_grid(double offset) {
  constexpr double kSteps = 65536;
  return static_cast<Real>(std::is_same_v<Real, double>
                               ? offset
                               : std::round(offset * kSteps) / kSteps);
}

}  // namespace

template <typename Real>
PackedPoints<Real>::PackedPoints(const Executor& executor, const Kernel& kernel,
                                 const ConstMatrixRef& points,
                                 const Indices& picked, Side side)
    : size_(length(picked)),
      features_(points.rows()),
      width_(side == Side::rows ? executor.loops().packed<Real>().panel_rows
                                : executor.loops().packed<Real>().panel_cols),
      wide_count_(kernel.formula().wide_count),
      code_count_(length(kernel.matched())),
      is_expanded_(simd::can_expand(kernel.formula())) {
  const Index padded =
      round_up(size_, side == Side::rows ? simd::kTileRows : width_);
  const Index panels = padded / width_;
  const Index chunk = 1 + 4096 / (width_ * (features_ + 1));
  offsets_.resize(padded);
  remainders_.resize(kIsSplit ? padded : 0);
  far_.resize(panels);
  nonzero_.resize(panels * (features_ + 1));
  pack_codes(kernel.matched(), points, picked, padded);
  if (is_expanded_) {
    scaled_ = Buffer<Real>(padded * features_);
    executor.for_chunks(panels, chunk, [&](Index first, Index count) {
      for (Index panel = first; panel < first + count; ++panel) {
        pack_scaled(kernel, points, picked, panel);
      }
    });
  }
  has_exact_ = !is_expanded_ || wide_count_ > 0 ||
               kernel.formula().pairing == simd::Pairing::squared_l2 ||
               std::count(far_.begin(), far_.end(), 1) > 0;
  if (!has_exact_) {
    return;
  }
  exact_ = Buffer<Real>(padded * features_);
  executor.for_chunks(panels, chunk, [&](Index first, Index count) {
    for (Index i = first * width_; i < (first + count) * width_; ++i) {
      Real* to = exact_.data() + i / width_ * width_ * features_ + i % width_;
      for (Index k = 0; k < features_; ++k) {
        to[k * width_] =
            i < size_ ? for_differences<Real>(kernel, k, points(k, picked[i]))
                      : Real{0};
      }
    }
  });
}

template <typename Real>
void PackedPoints<Real>::pack_scaled(const Kernel& kernel,
                                     const ConstMatrixRef& points,
                                     const Indices& picked, Index panel) {
  const Index first = panel * width_;
  const double threshold = kernel.formula().far_threshold;
  Eigen::Map<Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>> packed(
      scaled_.data() + first * features_, width_, features_);
  packed.setZero();
  for (Index i = first; i < std::min(size_, first + width_); ++i) {
    double norm = 0;
    for (Index k = 0; k < features_; ++k) {
      const auto value =
          static_cast<Real>(kernel.expanded(k, points(k, picked[i])));
      packed(i - first, k) = value;
      norm += static_cast<double>(value) * value;
    }
    if (kernel.is_radial()) {
      offsets_[i] = on_grid<Real>(-norm / 2);
      if constexpr (kIsSplit) {
        remainders_[i] = static_cast<Real>(-norm / 2 - offsets_[i]);
      }
      far_[panel] = far_[panel] != 0 || norm > threshold ? 1 : 0;
    }
  }
  int* list = &nonzero_[panel * (features_ + 1)];
  for (int k = 0; k < features_; ++k) {
    if ((packed.col(k).array() != 0).any()) {
      list[++list[0]] = k;
    }
  }
}

template <typename Real>
void PackedPoints<Real>::pack_codes(const Indices& matched,
                                    const ConstMatrixRef& points,
                                    const Indices& picked, Index padded) {
  codes_.resize(padded * code_count_);
  for (Index k = 0; k < code_count_; ++k) {
    for (Index i = 0; i < size_; ++i) {
      codes_[(i / width_ * code_count_ + k) * width_ + i % width_] =
          static_cast<Real>(points(matched[k], picked[i]));
    }
  }
}

template <typename Real>
simd::Panels<Real> PackedPoints<Real>::from(Index first) const {
  const Index panel = first / width_;
  return {is_expanded_ ? scaled_.data() + first * features_ : nullptr,
          has_exact_ ? exact_.data() + first * features_ : nullptr,
          &offsets_[first],
          kIsSplit ? &remainders_[first] : nullptr,
          &far_[panel],
          &nonzero_[panel * (features_ + 1)],
          codes_.data() + first * code_count_};
}

template <typename Real>
double PackedPoints<Real>::visited_features() const {
  const Index panels = ceil_div(size_, width_);
  if (!is_expanded_ || panels == 0) {
    return static_cast<double>(features_);
  }
  Index total = 0;
  for (Index panel = 0; panel < panels; ++panel) {
    total += far_[panel] != 0
                 ? features_
                 : nonzero_[panel * (features_ + 1)] + 2 * wide_count_;
  }
  return static_cast<double>(total) / static_cast<double>(panels);
}

template class PackedPoints<double>;
template class PackedPoints<float>;

}  // namespace scrcd
