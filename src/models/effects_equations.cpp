#include "models/effects_equations.h"

#include <algorithm>
#include <utility>

namespace scrcd {

namespace {

constexpr Index kRowsPerPoll = 4096;

}  // namespace

Matrix EffectsDesign::scatter(const Executor& executor, const ConstMatrixRef& v,
                              Index size) const {
  Matrix u = Matrix::Zero(size, v.cols());
  executor.for_each(v.cols(), [&](Index col) {
    for (Index k = 0; k < loadings.cols(); ++k) {
      for (Index i = 0; i < loadings.rows(); ++i) {
        u(place(i, k), col) += loadings(i, k) * v(i, col);
      }
    }
  });
  return u;
}

void EffectsDesign::subtract_gathered(const Executor& executor,
                                      const ConstMatrixRef& u,
                                      MatrixRef v) const {
  executor.for_each(u.cols(), [&](Index col) {
    for (Index k = 0; k < loadings.cols(); ++k) {
      for (Index i = 0; i < loadings.rows(); ++i) {
        v(i, col) -= loadings(i, k) * u(place(i, k), col);
      }
    }
  });
}

std::optional<FactorPattern> effects_pattern(const Executor& executor,
                                             const Indices& levels, Index rows,
                                             const Indices& widths,
                                             double most_work) {
  std::vector<std::vector<int>> later(widths.size());
  Indices own(length(levels) / rows);
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < length(own); ++k) {
      own[k] = levels[k * rows + i];
    }
    // Its elimination makes the row's other levels meet each other.
    const Index first = *std::min_element(own.begin(), own.end());
    for (const Index level : own) {
      if (level != first) {
        later[first].push_back(static_cast<int>(level));
      }
    }
  }
  return factor_pattern(executor, std::move(later), widths, most_work);
}

PatternedMatrix effects_matrix(const Executor& executor,
                               const FactorPattern& pattern,
                               const EffectsDesign& design,
                               const ConstMatrixRef& weights) {
  PatternedMatrix matrix{pattern, Vector::Zero(length(pattern.rows)),
                         Matrix::Identity(pattern.dense(), pattern.dense())};
  for (Index col = 0; col < pattern.sparse(); ++col) {
    matrix.values[pattern.starts[col]] = 1;
  }
  for (Index i = 0; i < weights.rows(); ++i) {
    if (i % kRowsPerPoll == 0) {
      executor.poll();
    }
    for (Index a = 0; a < design.loadings.cols(); ++a) {
      const double own = weights(i, 0) * design.loadings(i, a);
      for (Index b = 0; own != 0 && b <= a; ++b) {
        matrix.at(design.place(i, a), design.place(i, b)) +=
            own * design.loadings(i, b);
      }
    }
  }
  return matrix;
}

Matrix effects_gains(const Executor& executor, PatternedMatrix& inverse,
                     const EffectsDesign& design) {
  Matrix gains = Matrix::Zero(design.loadings.rows(), design.loadings.cols());
  executor.for_chunks(
      gains.rows(), kRowsPerPoll, [&](Index first, Index count) {
        for (Index i = first; i < first + count; ++i) {
          for (Index a = 0; a < gains.cols(); ++a) {
            const double own = design.loadings(i, a);
            for (Index b = 0; own != 0 && b < gains.cols(); ++b) {
              gains(i, b) +=
                  own * inverse.at(design.place(i, a), design.place(i, b));
            }
          }
        }
      });
  return gains;
}

}  // namespace scrcd
