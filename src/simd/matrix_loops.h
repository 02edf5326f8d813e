// Matrix products: a packed register tile, and unpacked forms for few columns.
#pragma once

#include "simd/vector.h"

namespace scrcd::simd {

// A register tile: 12 of AVX2's 16 registers, 24 of AVX-512's 32.
using PanelSums = Vec[kPanelCols][kPanelVectors];

SCRCD_INLINE void add_outer_product(const double* a, const double* b,
                                    PanelSums& sums) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      sums[j][i] += load(a + i * kLanes) * b[j];
    }
  }
}

template <Index width>
SCRCD_TARGET static void pack(Source from, bool transposed, Index count,
                              Index depth, double* to) {
  const Index whole = count / width * width;
  if (transposed) {
    for (Index first = 0; first < whole; first += width) {
      for (Index k = 0; k < depth; ++k) {
        SCRCD_UNROLL
        for (Index i = 0; i < width; ++i) {
          to[first * depth + k * width + i] =
              from.data[(first + i) * from.stride + k];
        }
      }
    }
  } else {
    for (Index k = 0; k < depth; ++k) {
      const double* column = from.data + k * from.stride;
      const Index ahead = k + 4 < depth ? 4 * from.stride : 0;
      for (Index first = 0; first < whole; first += width) {
        __builtin_prefetch(column + ahead + first);
        __builtin_prefetch(column + ahead + first + width - 1);
        __builtin_memcpy(to + first * depth + k * width, column + first,
                         width * sizeof(double));
      }
    }
  }
  const Index across = transposed ? from.stride : 1;
  const Index along = transposed ? 1 : from.stride;
  for (Index k = 0; whole < count && k < depth; ++k) {
    for (Index i = 0; i < width; ++i) {
      to[whole * depth + k * width + i] =
          whole + i < count ? from.data[(whole + i) * across + k * along] : 0.0;
    }
  }
}

SCRCD_TARGET static void panel_product(Index depth, const double* a,
                                       const double* b, double sign, Target c) {
  PanelSums sums = {};
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    __builtin_prefetch(c.data + j * c.stride);
    __builtin_prefetch(c.data + j * c.stride + kPanelRows / 2);
    __builtin_prefetch(c.data + j * c.stride + kPanelRows - 1);
  }
#pragma GCC unroll 4
  for (Index k = 0; k < depth; ++k) {
    add_outer_product(a + k * kPanelRows, b + k * kPanelCols, sums);
  }
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      double* out = c.data + j * c.stride + i * kLanes;
      store(out, load(out) + sign * sums[j][i]);
    }
  }
}

// c += sign a b for `vectors` vectors of rows at a time; returns the next row.
template <Index vectors, Index count>
SCRCD_INLINE Index multiply_rows(Index row, Index rows, Index cols, double sign,
                                 Source a, Source b, Target c) {
  for (; row + vectors * kLanes <= rows; row += vectors * kLanes) {
    Vec sums[count][vectors] = {};
    for (Index k = 0; k < cols; ++k) {
      SCRCD_UNROLL
      for (Index j = 0; j < count; ++j) {
        SCRCD_UNROLL
        for (Index i = 0; i < vectors; ++i) {
          sums[j][i] += load(a.data + k * a.stride + row + i * kLanes) *
                        b.data[j * b.stride + k];
        }
      }
    }
    SCRCD_UNROLL
    for (Index j = 0; j < count; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < vectors; ++i) {
        double* out = c.data + j * c.stride + row + i * kLanes;
        store(out, load(out) + sign * sums[j][i]);
      }
    }
  }
  return row;
}

template <Index vectors, Index count>
SCRCD_TARGET static void multiply_group(Index rows, Index cols, double sign,
                                        Source a, Source b, Target c) {
  Index row = multiply_rows<vectors, count>(0, rows, cols, sign, a, b, c);
  row = multiply_rows<1, count>(row, rows, cols, sign, a, b, c);
  for (; row < rows; ++row) {
    for (Index j = 0; j < count; ++j) {
      double sum = 0;
      for (Index k = 0; k < cols; ++k) {
        sum += a.data[k * a.stride + row] * b.data[j * b.stride + k];
      }
      c.data[j * c.stride + row] += sign * sum;
    }
  }
}

SCRCD_TARGET static void multiply(Index rows, Index cols, Index count,
                                  double sign, Source a, Source b, Target c) {
  for (Index j = 0; j < count;) {
    const Source from{b.data + j * b.stride, b.stride};
    const Target to{c.data + j * c.stride, c.stride};
    const Index left = count - j;
    if (left == 1) {
      multiply_group<12, 1>(rows, cols, sign, a, from, to);
      j += 1;
    } else if (left == 2) {
      multiply_group<4, 2>(rows, cols, sign, a, from, to);
      j += 2;
    } else if (left % 4 != 0) {
      multiply_group<3, 3>(rows, cols, sign, a, from, to);
      j += 3;
    } else {
      multiply_group<3, 4>(rows, cols, sign, a, from, to);
      j += 4;
    }
  }
}

// c += sign a' b for `width` columns of a at a time; returns the next column.
template <Index width, Index count>
SCRCD_INLINE Index dot_columns(Index col, Index rows, Index cols, double sign,
                               Source a, Source b, Target c) {
  const Index whole = rows / kLanes * kLanes;
  for (; col + width <= cols; col += width) {
    const double* columns = a.data + col * a.stride;
    Vec sums[width][count] = {};
    for (Index row = 0; row < whole; row += kLanes) {
      SCRCD_UNROLL
      for (Index i = 0; i < width; ++i) {
        SCRCD_UNROLL
        for (Index j = 0; j < count; ++j) {
          sums[i][j] += load(columns + i * a.stride + row) *
                        load(b.data + j * b.stride + row);
        }
      }
    }
    SCRCD_UNROLL
    for (Index j = 0; j < count; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < width; ++i) {
        c.data[j * c.stride + col + i] += sign * lane_sum(sums[i][j]);
      }
    }
  }
  return col;
}

template <Index width, Index count>
SCRCD_TARGET static void dot_group(Index rows, Index cols, double sign,
                                   Source a, Source b, Target c) {
  const Index col = dot_columns<width, count>(0, rows, cols, sign, a, b, c);
  dot_columns<1, count>(col, rows, cols, sign, a, b, c);
  for (Index row = rows / kLanes * kLanes; row < rows; ++row) {
    for (Index j = 0; j < count; ++j) {
      const double factor = sign * b.data[j * b.stride + row];
      for (Index i = 0; i < cols; ++i) {
        c.data[j * c.stride + i] += a.data[i * a.stride + row] * factor;
      }
    }
  }
}

SCRCD_TARGET static void multiply_transposed(Index rows, Index cols,
                                             Index count, double sign, Source a,
                                             Source b, Target c) {
  for (Index j = 0; j < count;) {
    const Source from{b.data + j * b.stride, b.stride};
    const Target to{c.data + j * c.stride, c.stride};
    const Index left = count - j;
    if (left == 1) {
      dot_group<8, 1>(rows, cols, sign, a, from, to);
      j += 1;
    } else if (left == 2 || left == 4) {
      dot_group<4, 2>(rows, cols, sign, a, from, to);
      j += 2;
    } else {
      dot_group<4, 3>(rows, cols, sign, a, from, to);
      j += 3;
    }
  }
}

}  // namespace scrcd::simd
