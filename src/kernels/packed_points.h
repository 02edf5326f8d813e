#pragma once

#include "kernels/kernel.h"
#include "runtime/executor.h"
#include "runtime/memory.h"

namespace scrcd {

enum class Side { rows, cols };

// Points laid out as the rows or the columns of kernel tiles.
template <typename Real>
class PackedPoints {
 public:
  // Packs points[, picked].
  PackedPoints(const Executor& executor, const Kernel& kernel,
               const ConstMatrixRef& points, const Indices& picked, Side side);

  Index size() const { return size_; }
  // The panels from point `first`, which starts a tile.
  simd::Panels<Real> from(Index first) const;
  // How many features the loops visit for one entry, on average.
  double visited_features() const;

 private:
  // Only floats need an offset in two parts.
  static constexpr bool kIsSplit = std::is_same_v<Real, float>;

  void pack_scaled(const Kernel& kernel, const ConstMatrixRef& points,
                   const Indices& picked, Index panel);

  void pack_codes(const Indices& matched, const ConstMatrixRef& points,
                  const Indices& picked, Index padded);

  Index size_;
  Index features_;
  Index width_;
  Index wide_count_;
  Index code_count_;
  bool is_expanded_;
  bool has_exact_ = false;
  Buffer<Real> scaled_;
  Buffer<Real> exact_;
  std::vector<Real> offsets_;
  std::vector<Real> remainders_;
  std::vector<char> far_;
  std::vector<int> nonzero_;
  std::vector<Real> codes_;
};

}  // namespace scrcd
