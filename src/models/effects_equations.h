// Henderson's equations M = I + Z' W Z, for a model of random effects alone.
#pragma once

#include "linalg/sparse_cholesky.h"

namespace scrcd {

// They count from 1.
using Places = Eigen::Map<const Eigen::VectorXi>;

// A row of Z has the same row of `loadings` in the columns that `places` gives.
struct EffectsDesign {
  Places places;  // laid out as the loadings are
  MatrixView loadings;

  Index place(Index row, Index k) const {
    return places[k * loadings.rows() + row] - 1;
  }
  // Z' v for a Z of `size` columns, and v -= Z u.
  Matrix scatter(const Executor& executor, const ConstMatrixRef& v,
                 Index size) const;
  void subtract_gathered(const Executor& executor, const ConstMatrixRef& u,
                         MatrixRef v) const;
};

// `levels` has a column of `rows` numbers for each term, and a level has as
// many effects as its `widths` say. Lower numbers are eliminated first.
std::optional<FactorPattern> effects_pattern(const Executor& executor,
                                             const Indices& levels, Index rows,
                                             const Indices& widths,
                                             double most_work);

PatternedMatrix effects_matrix(const Executor& executor,
                               const FactorPattern& pattern,
                               const EffectsDesign& design,
                               const ConstMatrixRef& weights);

// For each row z of the design, the entries of M^-1 z in that row's places.
Matrix effects_gains(const Executor& executor, PatternedMatrix& inverse,
                     const EffectsDesign& design);

}  // namespace scrcd
