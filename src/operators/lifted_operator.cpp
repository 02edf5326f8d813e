#include "operators/lifted_operator.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

LiftedOperator::LiftedOperator(Executor executor,
                               std::unique_ptr<Operator> kernel, Indices sites,
                               const ConstMatrixRef& loadings)
    : executor_(std::move(executor)),
      kernel_(std::move(kernel)),
      sites_(std::move(sites)),
      loadings_(loadings) {
  Vector squares = Vector::Zero(kernel_->size());
  add_to_rows(squares, sites_, loadings_.rowwise().squaredNorm());
  largest_square_ = std::max(squares.maxCoeff(), kNearlyExact);
}

Vector LiftedOperator::diagonal() const {
  return take_rows(kernel_->diagonal(), sites_)
      .cwiseProduct(loadings_.rowwise().squaredNorm());
}

LiftedOperator::Places LiftedOperator::places(const Indices& indices) const {
  Places found;
  Indices of_sites(kernel_->size(), -1);
  for (const Index index : indices) {
    Index& place = of_sites[sites_[index]];
    if (place < 0) {
      place = length(found.sites);
      found.sites.push_back(sites_[index]);
    }
    found.of_indices.push_back(place);
  }
  return found;
}

void LiftedOperator::block(const Indices& rows, const Indices& cols,
                           MatrixRef out) const {
  const Places left = places(rows);
  const Places right = places(cols);
  Matrix entries(length(left.sites), length(right.sites));
  kernel_->block(left.sites, right.sites, entries);
  out.setZero();
  const Matrix along = take_rows(loadings_, cols);
  scrcd::add_product(executor_, out, take_rows(loadings_, rows),
                     along.transpose());
  executor_.for_chunks(length(cols), 16, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      for (Index i = 0; i < length(rows); ++i) {
        out(i, j) *= entries(left.of_indices[i], right.of_indices[j]);
      }
    }
  });
}

// For each column of v, a column for each process.
Matrix LiftedOperator::spread(const Indices& indices, const Places& places,
                              const ConstMatrixRef& v) const {
  const Index count = loadings_.cols();
  Matrix spread = Matrix::Zero(length(places.sites), count * v.cols());
  executor_.for_each(spread.cols(), [&](Index k) {
    for (Index i = 0; i < length(indices); ++i) {
      spread(places.of_indices[i], k) +=
          loadings_(indices[i], k % count) * v(i, k / count);
    }
  });
  return spread;
}

void LiftedOperator::gather(const Matrix& image, MatrixRef out) const {
  const Index count = loadings_.cols();
  executor_.for_each(out.cols(), [&](Index j) {
    for (Index k = 0; k < count; ++k) {
      for (Index i = 0; i < size(); ++i) {
        out(i, j) += loadings_(i, k) * image(sites_[i], j * count + k);
      }
    }
  });
}

void LiftedOperator::add_columns_product(const Indices& cols,
                                         const ConstMatrixRef& v,
                                         MatrixRef out) const {
  const Places own = places(cols);
  Matrix image = Matrix::Zero(kernel_->size(), loadings_.cols() * v.cols());
  kernel_->add_columns_product(own.sites, spread(cols, own, v), image);
  gather(image, out);
}

void LiftedOperator::add_product(const ConstMatrixRef& v, MatrixRef out,
                                 double accuracy) const {
  const Matrix spread_out =
      spread(index_range(size()), {index_range(kernel_->size()), sites_}, v);
  gather(kernel_->apply(spread_out, kernel_accuracy(accuracy)), out);
}

double LiftedOperator::kernel_accuracy(double accuracy) const {
  return accuracy / largest_square_;
}

Operator::Costs LiftedOperator::costs(double accuracy) const {
  Costs costs = kernel_->costs(kernel_accuracy(accuracy));
  const auto count = static_cast<double>(loadings_.cols());
  costs.entry += count;
  costs.product += (count - 1) * costs.column;
  costs.sweep = count * (costs.sweep + (count - 1) * costs.column);
  costs.column *= count;
  costs.error *= largest_square_;
  costs.last_error *= largest_square_;
  return costs;
}

}  // namespace scrcd
