#include "linalg/product.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "runtime/memory.h"
#include "runtime/scratch.h"

namespace scrcd {

namespace {

// A packed piece of a stays in the L2 cache, and a slab of b in
// the L3 cache.
constexpr Index kRows = 96;
constexpr Index kDepthBytes = 2048;
constexpr Index kSlabCols = 2040;
// Fewer multiplications than this do not repay waking another thread.
constexpr Index kParallelWork = 1 << 21;

template <typename Stored>
void add_narrow(const Executor& executor, simd::NarrowProduct<Stored> multiply,
                MatrixRef c, double sign, const Operand& a, const Operand& b) {
  // Each call reads a few long runs of a, which the prefetcher can follow.
  // The chunks are even in size and number, or 1,000 rows would get one thread.
  constexpr Index kPerDouble = std::is_same_v<Stored, float> ? 2 : 1;
  const Index pieces = round_up(ceil_div(a.rows, 960 * kPerDouble), 2);
  const Index chunk =
      a.transposed ? 48 : round_up(ceil_div(a.rows, pieces), 96);
  const Index step = a.transposed ? 1024 * kPerDouble : 8;
  executor.for_chunks(a.rows, chunk, [&](Index row, Index rows) {
    for (Index k = 0; k < a.cols; k += step) {
      const Index depth = std::min(step, a.cols - k);
      multiply(a.transposed ? depth : rows, a.transposed ? rows : depth, b.cols,
               sign, a.from<Stored>(row, k), b.from(k, 0), target(c, row, 0));
    }
  });
}

void add_narrow(const Executor& executor, MatrixRef c, double sign,
                const Operand& a, const Operand& b) {
  const simd::Loops& loops = executor.loops();
  if (a.has_floats) {
    add_narrow(
        executor,
        a.transposed ? loops.multiply_floats_transposed : loops.multiply_floats,
        c, sign, a, b);
  } else {
    add_narrow(executor,
               a.transposed ? loops.multiply_transposed : loops.multiply, c,
               sign, a, b);
  }
}

template <typename Real>
void pack(const simd::Packers<Real>& packers, const Operand& a, Real* to) {
  if (a.has_floats) {
    packers.floats(a.from<float>(0, 0), a.transposed, a.rows, a.cols, to);
  } else {
    packers.doubles(a.from(0, 0), a.transposed, a.rows, a.cols, to);
  }
}

// c += sign a b' for packed a and b. Panels that lie more than `band` columns
// to the right of c's diagonal are skipped.
template <typename Real>
void add_panels(const simd::PackedLoops<Real>& loops, MatrixRef c, double sign,
                const Real* a, const Real* b, Index depth, Index band) {
  const Index height = loops.panel_rows;
  const Index width = loops.panel_cols;
  for (Index j = 0; j < c.cols(); j += width) {
    const Index cols = std::min(width, c.cols() - j);
    for (Index i = 0; i < c.rows(); i += height) {
      const Index rows = std::min(height, c.rows() - i);
      if (j >= i + rows + band) {
        continue;
      }
      if (rows == height && cols == width) {
        loops.panel_product(depth, a + i * depth, b + j * depth, sign,
                            target(c, i, j));
        continue;
      }
      std::array<double, simd::kTileCols * simd::kTileCols> edge;
      Eigen::Map<Matrix> panel(edge.data(), height, width);
      panel.setZero();
      loops.panel_product(depth, a + i * depth, b + j * depth, sign,
                          {edge.data(), height});
      c.block(i, j, rows, cols) += panel.topLeftCorner(rows, cols);
    }
  }
}

template <typename Real>
void add_packed(const Executor& executor, const simd::PackedLoops<Real>& loops,
                MatrixRef c, double sign, const Operand& a, const Operand& b,
                Fill fill) {
  constexpr Index kDepth = kDepthBytes / sizeof(Real);
  constexpr Index kSlabEntries = ScratchPool::kBytes / sizeof(Real);
  static_assert(kSlabCols * kDepth <= kSlabEntries);
  const Index stride = round_up(std::min(b.cols, kSlabCols), loops.panel_cols);
  const Index step = ceil_div(a.cols, ceil_div(a.cols, kDepth));
  const Index slab_depth =
      executor.threads() == 1 && a.rows < 8 * kRows
          ? step
          : std::min(a.cols, kSlabEntries / stride / step * step);
  const ScratchPool::Loan loan(executor.scratch());
  Real* const slab = loan.data<Real>();
  const Index pieces = ceil_div(a.rows, kRows);

  for (Index col = 0; col < b.cols; col += kSlabCols) {
    const Index cols = std::min(kSlabCols, b.cols - col);
    for (Index first = 0; first < a.cols; first += slab_depth) {
      const Index last = std::min(a.cols, first + slab_depth);
      executor.for_chunks(cols, 2 * kRows, [&](Index j, Index count) {
        for (Index k = first; k < last; k += step) {
          const Index depth = std::min(step, last - k);
          pack(loops.pack_cols, b.block(k, col + j, depth, count).transpose(),
               slab + (k - first) * stride + j * depth);
        }
      });
      executor.for_each(pieces, [&](Index piece) {
        // Bottom rows first: in a triangle they are the longest.
        const Index row = (pieces - 1 - piece) * kRows;
        const Index rows = std::min(kRows, a.rows - row);
        const Index band = fill == Fill::lower ? row - col : cols;
        const Index used = std::min(cols, rows + band);
        const Buffer<Real> packed(kRows * step);
        for (Index k = first; used > 0 && k < last; k += step) {
          const Index depth = std::min(step, last - k);
          pack(loops.pack_rows, a.block(row, k, rows, depth), packed.data());
          add_panels(loops, c.block(row, col, rows, used), sign, packed.data(),
                     slab + (k - first) * stride, depth, band);
        }
      });
    }
  }
}

void accumulate(const Executor& executor, MatrixRef& c, double sign,
                const Operand& a, const Operand& b, Fill fill,
                Precision precision) {
  if (c.size() == 0 || a.cols == 0) {
    return;
  }
  const bool small =
      a.rows * a.cols * std::max(b.cols, Index{8}) < kParallelWork;
  const Executor serial = executor.serial();
  const Executor& chosen = small ? serial : executor;
  if (b.cols > kFewColumns && precision == Precision::single) {
    add_packed(chosen, executor.loops().floats, c, sign, a, b, fill);
  } else if (b.cols > kFewColumns) {
    add_packed(chosen, executor.loops().doubles, c, sign, a, b, fill);
  } else if (b.transposed || b.has_floats) {
    add_narrow(chosen, c, sign, a, b.copy());
  } else {
    add_narrow(chosen, c, sign, a, b);
  }
}

}  // namespace

double single_precision_trace(Index rows, double floor) {
  // Each term errs by about 3e-7 of its size, and their signs are random. This
  // much trace keeps their sum near 1% of the floor.
  const bool is_in_range = floor > 1e-20 && floor < 1e20;
  return is_in_range ? 2e4 * std::sqrt(static_cast<double>(rows)) * floor : 0;
}

Index full_precision_columns(const Vector& norms, Index rows, double floor) {
  const double most_trace = single_precision_trace(rows, floor);
  // Smaller factors would save less time than a further step costs.
  constexpr Index kWorthSplitting = 256;
  if (rows < kLeastSingleRows || most_trace == 0) {
    return norms.size();
  }
  Index count = norms.size();
  for (double rest = 0; count > 0; --count) {
    rest += norms[count - 1];
    if (rest > most_trace) {
      break;
    }
  }
  return norms.size() - count < kWorthSplitting ? norms.size() : count;
}

SplitColumns split_for_precision(const Operand& factor, const Vector& norms,
                                 double floor) {
  const Index full = full_precision_columns(norms, factor.rows, floor);
  return {factor.middle_cols(0, full),
          factor.middle_cols(full, factor.cols - full)};
}

void add_product(const Executor& executor, MatrixRef c, const Operand& a,
                 const Operand& b, Fill fill, Precision precision) {
  accumulate(executor, c, 1, a, b, fill, precision);
}

void subtract_product(const Executor& executor, MatrixRef c, const Operand& a,
                      const Operand& b, Fill fill, Precision precision) {
  accumulate(executor, c, -1, a, b, fill, precision);
}

Matrix product(const Executor& executor, const Operand& a, const Operand& b,
               Fill fill) {
  Matrix c = Matrix::Zero(a.rows, b.cols);
  add_product(executor, c, a, b, fill);
  return c;
}

Matrix symmetric_product(const Executor& executor, const ConstMatrixRef& lower,
                         const ConstMatrixRef& v) {
  constexpr Index kStrip = 16;
  const Index size = lower.rows();
  Matrix image = Matrix::Zero(size, v.cols());
  for (Index first = 0; first < size; first += kStrip) {
    const Index width = std::min(kStrip, size - first);
    const Index rest = size - first - width;
    const Matrix corner =
        lower.block(first, first, width, width).selfadjointView<Eigen::Lower>();
    const auto below = lower.block(first + width, first, rest, width);
    add_product(executor, image.middleRows(first, width), corner,
                v.middleRows(first, width));
    add_product(executor, image.middleRows(first, width), below.transpose(),
                v.bottomRows(rest));
    add_product(executor, image.bottomRows(rest), below,
                v.middleRows(first, width));
  }
  return image;
}

}  // namespace scrcd
