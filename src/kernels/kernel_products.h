// Blocks and products of K[i, j] = k(rows[i], cols[j]). A product multiplies
// each tile while it is in the L1 cache, so no strip of K reaches memory.
#pragma once

#include "kernels/packed_points.h"
#include "kernels/tile_boxes.h"
#include "linalg/product.h"

namespace scrcd {

// The part of a product's work that this process does, as fractions of 1. The
// results of shares that cover [0, 1] add up to the product.
struct Share {
  double from = 0;
  double to = 1;
};

// The entries are computed in the precision of `Real`, and so are the sums
// within one tile.
template <typename Real>
struct KernelTiles {
  struct Factor {
    const Kernel& kernel;
    const PackedPoints<Real>& rows;
    const PackedPoints<Real>& cols;
  };

  const Executor& executor;
  const Kernel& kernel;
  const PackedPoints<Real>& rows;
  const PackedPoints<Real>& cols;
  // Further kernels on the same points, which multiply the entries.
  std::vector<Factor> factors = {};
  // For products only: the points' levels, in rising order. Entries between two
  // levels are then 0, and tiles of those are skipped.
  const Indices* row_levels = nullptr;
  const Indices* col_levels = nullptr;
  // For symmetric products only, of points in its order.
  const TileBoxes* boxes = nullptr;

  // out = K. Unless it `is_block`, it has the entries of a product, which are
  // cheaper; see simd::Formula.
  void fill(MatrixRef out, Fill part, bool is_block = true) const;
  // out += K v
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   Share share = {}) const;
  // K v, for many rows and few columns of v. Unlike add_product(), it also
  // serves single precision.
  Matrix tall_product(const ConstMatrixRef& v) const;
  // out += K v from half the entries, where rows and cols are the same points.
  void add_symmetric_product(const ConstMatrixRef& v, MatrixRef out,
                             Share share = {}) const;
};

}  // namespace scrcd
