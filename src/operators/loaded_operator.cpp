#include "operators/loaded_operator.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

namespace {

// Beyond this many loadings for each row of a site, their columns cost more
// than the entries of the plain product.
constexpr Index kMostLoadings = 4;

Indices columns_read(const KernelTerm& term) {
  Indices columns;
  if (term.group) {
    columns.push_back(*term.group);
  }
  for (const KernelFactor& factor : term.factors) {
    columns.insert(columns.end(), factor.columns.begin(), factor.columns.end());
  }
  return columns;
}

}  // namespace

LoadedOperator::Sites::Sites(const ConstMatrixRef& x, const Indices& columns) {
  const auto precedes = [&](Index a, Index b) {
    for (const Index column : columns) {
      if (x(a, column) != x(b, column)) {
        return x(a, column) < x(b, column);
      }
    }
    return false;
  };
  Indices order = index_range(x.rows());
  std::stable_sort(order.begin(), order.end(), precedes);
  of_rows.resize(x.rows());
  for (const Index row : order) {
    if (first_rows.empty() || precedes(first_rows.back(), row)) {
      first_rows.push_back(row);
    }
    of_rows[row] = length(first_rows) - 1;
  }
}

std::unique_ptr<KernelMatrix> LoadedOperator::of(const Executor& executor,
                                                 const KernelTerm& term,
                                                 const Matrix& x,
                                                 const Maker& make) {
  if (length(term.factors) < 2 || !term.factors.back().is_linear()) {
    return nullptr;
  }
  const KernelTerm loadings{1, std::nullopt, {term.factors.back()}};
  KernelTerm rest{1, term.group, term.factors};
  rest.factors.pop_back();
  const Index sites = length(Sites(x, columns_read(rest)).first_rows);
  if (length(loadings.factors[0].columns) * sites > kMostLoadings * x.rows()) {
    return nullptr;
  }
  return std::make_unique<LoadedOperator>(executor, loadings, rest, x, make);
}

LoadedOperator::LoadedOperator(Executor executor, KernelTerm loadings,
                               const KernelTerm& rest, const Matrix& x,
                               const Maker& make)
    : executor_(std::move(executor)),
      term_(std::move(loadings)),
      columns_(columns_read(rest)),
      sites_(x, columns_),
      loadings_(term_.features(x)) {
  auto matrix = make(rest, take_rows(x, sites_.first_rows));
  rest_ = matrix.get();
  lifted_.emplace(executor_, std::move(matrix), sites_.of_rows, loadings_);
}

void LoadedOperator::cross_block(const ConstMatrixRef& z, MatrixRef out) const {
  Matrix entries(z.rows(), rest_->size());
  rest_->cross_block(z, entries);
  out.setZero();
  scrcd::add_product(executor_, out, term_.features(z), loadings_.transpose());
  executor_.for_chunks(size(), 256, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      out.col(j).array() *= entries.col(sites_.of_rows[j]).array();
    }
  });
}

Matrix LoadedOperator::cross_product(const ConstMatrixRef& z,
                                     const ConstMatrixRef& v,
                                     double budget) const {
  const Index width = v.cols();
  Matrix spread = Matrix::Zero(rest_->size(), loadings_.cols() * width);
  for (Index k = 0; k < loadings_.cols(); ++k) {
    add_to_rows(spread.middleCols(k * width, width), sites_.of_rows,
                loadings_.col(k).asDiagonal() * v);
  }
  const Sites sites(z, columns_);
  const Matrix image =
      rest_->cross_product(take_rows(z, sites.first_rows), spread, budget);
  const Matrix own = term_.features(z);
  Matrix out = Matrix::Zero(z.rows(), width);
  for (Index k = 0; k < own.cols(); ++k) {
    out += own.col(k).asDiagonal() *
           take_rows(image.middleCols(k * width, width), sites.of_rows);
  }
  return out;
}

}  // namespace scrcd
