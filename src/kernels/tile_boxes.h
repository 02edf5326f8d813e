// Where a kernel is narrow, most entries of its matrix are lost in rounding.
// With near points together, whole tiles are, and a product skips them.
#pragma once

#include <optional>

#include "kernels/kernel.h"

namespace scrcd {

class TileBoxes {
 public:
  // Nothing where it would not pay. `points` has one a column.
  static std::optional<TileBoxes> of(const Kernel& kernel,
                                     const Matrix& points);

  const Indices& order() const { return order_; }
  // What is_beyond() takes, so that the skipped entries together stay below
  // the error of a product whose numbers have this `rounding`.
  double limit(double rounding) const;
  // Of the tile that starts at these places of order().
  bool is_beyond(Index row, Index col, double limit) const;
  // The share of the tiles that are not, in single precision.
  double rough_share() const { return rough_share_; }

 private:
  // Along the widest features, a column for each run of points.
  struct Boxes {
    Matrix lower;
    Matrix upper;
  };

  TileBoxes(const simd::Formula& formula, Index size)
      : formula_(formula), size_(size) {}
  // Of a distance, or of its square where the kernel is Euclidean.
  template <typename Gaps>
  double measure(const Gaps& gaps) const;
  double share_within(double limit) const;
  void sort(const Matrix& places, Index first, Index last);
  Boxes boxes(const Matrix& places, Index run) const;

  simd::Formula formula_;
  Index size_;
  double rough_share_ = 1;
  Indices order_;
  Boxes rows_;
  Boxes cols_;
};

}  // namespace scrcd
