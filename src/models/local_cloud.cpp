#include "models/local_cloud.h"

#include "kernels/kernel_products.h"
#include "linalg/indexing.h"
#include "operators/sum_operator.h"

namespace scrcd {

FactorCloud::FactorCloud(const Executor& executor, const KernelFactor& factor,
                         const ConstMatrixRef& x, const ConstMatrixRef& targets)
    : points_(transpose(executor, take_cols(x, factor.columns))),
      targets_(transpose(executor, take_cols(targets, factor.columns))),
      kernel_(factor.kernel, points_) {}

std::pair<Matrix, Matrix> FactorCloud::places() const {
  return {kernel_.places(points_), kernel_.places(targets_)};
}

LocalEntries FactorCloud::entries(const Executor& executor,
                                  const Indices& support,
                                  const Indices& group) const {
  using Points = PackedPoints<double>;
  const Points cols(executor, kernel_, points_, support, Side::cols);
  const Points rows(executor, kernel_, points_, support, Side::rows);
  const Points others(executor, kernel_, targets_, group, Side::rows);
  LocalEntries found{Matrix(length(support), length(support)),
                     Matrix(length(group), length(support)),
                     kernel_.diagonal(take_cols(targets_, group))};
  KernelTiles<double>{executor, kernel_, rows, cols}.fill(found.within,
                                                          Fill::lower, false);
  found.within.diagonal() = kernel_.diagonal(take_cols(points_, support));
  KernelTiles<double>{executor, kernel_, others, cols}.fill(found.cross,
                                                            Fill::all, false);
  return found;
}

Cloud::Cloud(const Executor& executor, const std::vector<KernelTerm>& terms,
             const ConstMatrixRef& x, const ConstMatrixRef& targets)
    : terms_(terms), x_(x), targets_(targets) {
  for (const KernelTerm& term : terms) {
    factors_.emplace_back();
    for (const KernelFactor& factor : term.factors) {
      factors_.back().emplace_back(executor, factor, x, targets);
    }
  }
}

std::pair<Matrix, Matrix> Cloud::places(const Executor& executor) const {
  if (length(terms_) == 1 && length(factors_[0]) == 1) {
    return factors_[0][0].places();
  }
  const SumOperator sum(executor, terms_, x_);
  if (!sum.geometry().is_radial()) {
    return {x_.transpose(), targets_.transpose()};
  }
  return {sum.geometry().places(x_), sum.geometry().places(targets_)};
}

LocalEntries Cloud::entries(const Executor& executor, const Indices& support,
                            const Indices& group) const {
  LocalEntries total = of_term(executor, 0, support, group);
  for (Index k = 1; k < length(terms_); ++k) {
    const LocalEntries own = of_term(executor, k, support, group);
    total.within.triangularView<Eigen::Lower>() += own.within;
    total.cross += own.cross;
    total.prior += own.prior;
  }
  return total;
}

LocalEntries Cloud::of_term(const Executor& executor, Index k,
                            const Indices& support,
                            const Indices& group) const {
  const KernelTerm& term = terms_[k];
  const bool is_matched = term.group || term.factors.empty();
  LocalEntries found = is_matched
                           ? matches(term, support, group)
                           : factors_[k][0].entries(executor, support, group);
  for (Index j = is_matched ? 0 : 1; j < length(factors_[k]); ++j) {
    const LocalEntries own = factors_[k][j].entries(executor, support, group);
    found.within.triangularView<Eigen::Lower>() =
        found.within.cwiseProduct(own.within);
    found.cross.array() *= own.cross.array();
    found.prior.array() *= own.prior.array();
  }
  if (term.variance != 1) {
    found.within.triangularView<Eigen::Lower>() *= term.variance;
    found.cross *= term.variance;
    found.prior *= term.variance;
  }
  return found;
}

LocalEntries Cloud::matches(const KernelTerm& term, const Indices& support,
                            const Indices& group) const {
  const auto codes = [&](const ConstMatrixRef& x, const Indices& rows) {
    return term.group ? take_rows(x.col(*term.group), rows)
                      : Matrix::Zero(length(rows), 1).eval();
  };
  const Matrix own = codes(x_, support);
  const auto equal = [&](const Matrix& other) -> Matrix {
    return (other.replicate(1, own.rows()).array() ==
            own.transpose().replicate(other.rows(), 1).array())
        .cast<double>();
  };
  return {equal(own), equal(codes(targets_, group)),
          Vector::Ones(length(group))};
}

}  // namespace scrcd
