// Products of an unpacked matrix with a few columns.
#pragma once

#include "simd/vector.h"

namespace scrcd::simd::SCRCD_SET {

// c += sign a b for `vectors` vectors of rows at a time; returns the next row.
template <Index vectors, Index count, typename Stored>
SCRCD_INLINE Index multiply_rows(Index row, Index rows, Index cols, double sign,
                                 SourceOf<Stored> a, Source b, Target c) {
  for (; row + vectors * kLanes <= rows; row += vectors * kLanes) {
    Vec sums[count][vectors] = {};
    for (Index k = 0; k < cols; ++k) {
      SCRCD_UNROLL
      for (Index j = 0; j < count; ++j) {
        SCRCD_UNROLL
        for (Index i = 0; i < vectors; ++i) {
          sums[j][i] += load_wide(a.data + k * a.stride + row + i * kLanes) *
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

template <Index vectors, Index count, typename Stored>
SCRCD_TARGET static void multiply_group(Index rows, Index cols, double sign,
                                        SourceOf<Stored> a, Source b,
                                        Target c) {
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

template <typename Stored>
SCRCD_TARGET static void multiply(Index rows, Index cols, Index count,
                                  double sign, SourceOf<Stored> a, Source b,
                                  Target c) {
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
template <Index width, Index count, typename Stored>
SCRCD_INLINE Index dot_columns(Index col, Index rows, Index cols, double sign,
                               SourceOf<Stored> a, Source b, Target c) {
  const Index whole = rows / kLanes * kLanes;
  for (; col + width <= cols; col += width) {
    const Stored* columns = a.data + col * a.stride;
    Vec sums[width][count] = {};
    for (Index row = 0; row < whole; row += kLanes) {
      SCRCD_UNROLL
      for (Index i = 0; i < width; ++i) {
        SCRCD_UNROLL
        for (Index j = 0; j < count; ++j) {
          sums[i][j] += load_wide(columns + i * a.stride + row) *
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

template <Index width, Index count, typename Stored>
SCRCD_TARGET static void dot_group(Index rows, Index cols, double sign,
                                   SourceOf<Stored> a, Source b, Target c) {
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

template <typename Stored>
SCRCD_TARGET static void multiply_transposed(Index rows, Index cols,
                                             Index count, double sign,
                                             SourceOf<Stored> a, Source b,
                                             Target c) {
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

}  // namespace scrcd::simd::SCRCD_SET
