#pragma once

#include <memory>

#include "operators/operator.h"

namespace scrcd {

// Index i stands for a mix of several independent processes with one kernel K,
// at one of its sites: A[i, j] = K[sites[i], sites[j]] loadings[i, ] .
// loadings[j, ]. A product takes a single pass over K.
class LiftedOperator : public Operator {
 public:
  LiftedOperator(Executor executor, std::unique_ptr<Operator> kernel,
                 Indices sites, const ConstMatrixRef& loadings);

  Index size() const override { return length(sites_); }
  Vector diagonal() const override;
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override;
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override;
  Costs costs(double accuracy) const override;
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override;

 private:
  // The distinct sites of some indices, and each one's place among them.
  struct Places {
    Indices sites;
    Indices of_indices;
  };

  Places places(const Indices& indices) const;
  Matrix spread(const Indices& indices, const Places& places,
                const ConstMatrixRef& v) const;
  void gather(const Matrix& image, MatrixRef out) const;
  double kernel_accuracy(double accuracy) const;

  Executor executor_;
  std::unique_ptr<Operator> kernel_;
  Indices sites_;
  Matrix loadings_;
  double largest_square_;  // of the loadings at one site
};

}  // namespace scrcd
