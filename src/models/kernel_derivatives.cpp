#include "models/kernel_derivatives.h"

#include <algorithm>
#include <cmath>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

using Column = Eigen::ArrayXd;

// The derivative of a radial kernel's logarithm, down a column of its matrix.
// With u the scaled gaps between two points, that is a function of the distance
// times sum(u du), or for the L1 norm minus sum(sign(u) du).
class LogDerivative {
 public:
  LogDerivative(const KernelSettings& factor, const ConstMatrixRef& x,
                const std::vector<Tangent>& tangents)
      : kernel_(factor, Matrix(x.cols(), 0)),
        formula_(kernel_.formula()),
        x_(x),
        tangents_(tangents),
        level_gaps_(Vector::Zero(x.cols())) {
    for (Index k = 0; k < formula_.code_count; ++k) {
      const double mismatch = formula_.mismatches[k];
      level_gaps_[kernel_.matched()[k]] =
          is_l1() ? mismatch : std::sqrt(-2 * mismatch);
    }
  }

  // `sums` gets a column for each tangent and a row for each point after `col`.
  // The result is what multiplies each row.
  Column below(Index col, MatrixRef sums) const {
    const Index height = sums.rows();
    Column squares = Column::Zero(height);
    Column gaps(height);
    sums.setZero();
    for (Index k = 0; k < x_.cols(); ++k) {
      const auto others = x_.col(k).tail(height).array();
      if (level_gaps_[k] > 0) {
        gaps = (others != x_(col, k)).cast<double>() * level_gaps_[k];
      } else {
        gaps = (others - x_(col, k)) * kernel_.weights()[k];
      }
      squares += gaps.square();
      add_feature(k, col, gaps, sums);
    }
    return profile_slopes(squares);
  }

 private:
  bool is_l1() const { return formula_.pairing == simd::Pairing::l1; }

  void add_feature(Index k, Index col, const Column& gaps,
                   MatrixRef sums) const {
    for (Index t = 0; t < length(tangents_); ++t) {
      const Tangent& tangent = tangents_[t];
      auto sum = sums.col(t).array();
      const auto add = [&](const auto& moves) {
        if (is_l1()) {
          sum += gaps.sign() * moves;
        } else {
          sum += gaps * moves;
        }
      };
      if (tangent.rates[k] != 0) {
        add(-tangent.rates[k] * gaps);
      }
      if (tangent.shifts.cols() > 0) {
        const auto shifts = tangent.shifts.col(k).array();
        add((shifts.tail(gaps.size()) - shifts[col]) * kernel_.weights()[k]);
      }
    }
  }

  Column profile_slopes(const Column& squares) const {
    if (formula_.profile != simd::Profile::matern) {
      return Column::Constant(squares.size(), is_l1() ? -1 : -std::log(2.0));
    }
    const double a = formula_.linear;
    const double b = formula_.quadratic;
    // Equal points stay equal, and the farthest have an entry of 0.
    const Column r = squares.min(1e100).sqrt().max(1e-150);
    return (a - 1 + r * (2 * b - a - b * r)) / (r * (1 + r * (a + b * r)));
  }

  Kernel kernel_;
  simd::Formula formula_;
  const ConstMatrixRef& x_;
  const std::vector<Tangent>& tangents_;
  Vector level_gaps_;  // between two levels; 0 for a number
};

}  // namespace

std::vector<Image> derivative_images(const Executor& executor,
                                     const Operator& kernel,
                                     const KernelSettings& factor,
                                     const ConstMatrixRef& x,
                                     const std::vector<Tangent>& tangents,
                                     const ConstMatrixRef& v,
                                     const ConstMatrixRef& p) {
  constexpr Index kWidth = 192;
  constexpr Index kChunk = 24;
  const Index n = kernel.size();
  const Indices all = index_range(n);
  const LogDerivative derivative(factor, x, tangents);
  std::vector<Image> total(tangents.size(), {Matrix::Zero(n, v.cols()), 0});
  // Each task of a strip adds to a part of its own.
  std::vector<std::vector<Image>> parts(kWidth / kChunk, total);
  Matrix room(n, kWidth);
  for (Index first = 0; first < n; first += kWidth) {
    const Index width = std::min(kWidth, n - first);
    auto strip = room.topLeftCorner(n - first, width);
    kernel.block(slice(all, first, n - first), slice(all, first, width), strip);
    executor.for_chunks(width, kChunk, [&](Index start, Index count) {
      Matrix sums(n, length(tangents));
      for (Index col = first + start; col < first + start + count; ++col) {
        const Index height = n - col - 1;
        const Column slopes = derivative.below(col, sums.topRows(height)) *
                              strip.col(col - first).tail(height).array();
        for (Index t = 0; t < length(tangents); ++t) {
          auto entries = sums.col(t).head(height);
          entries.array() *= slopes;
          Image& image = parts[start / kChunk][t];
          image.trace += 2 * entries.dot(p.col(col).tail(height));
          for (Index k = 0; k < v.cols(); ++k) {
            image.product(col, k) += entries.dot(v.col(k).tail(height));
            image.product.col(k).tail(height) += v(col, k) * entries;
          }
        }
      }
    });
  }
  for (const auto& part : parts) {
    for (Index t = 0; t < length(tangents); ++t) {
      total[t].product += part[t].product;
      total[t].trace += part[t].trace;
    }
  }
  return total;
}

}  // namespace scrcd
