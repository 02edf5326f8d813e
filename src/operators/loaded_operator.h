#pragma once

#include <functional>
#include <optional>

#include "kernels/kernel_term.h"
#include "operators/kernel_matrix.h"
#include "operators/lifted_operator.h"

namespace scrcd {

// A term but for its variance, if its last factor is linear in a few
// features: the loadings. The rest of it is then needed only at its distinct
// points, and a product is one pass over that, with a column for each loading.
class LoadedOperator : public KernelMatrix {
 public:
  // Gives the matrix of a term on some rows of x.
  using Maker = std::function<std::unique_ptr<KernelMatrix>(const KernelTerm&,
                                                            const Matrix&)>;

  // Null if the term has no such factor, or if it has too many features.
  static std::unique_ptr<KernelMatrix> of(const Executor& executor,
                                          const KernelTerm& term,
                                          const Matrix& x, const Maker& make);

  LoadedOperator(Executor executor, KernelTerm loadings, const KernelTerm& rest,
                 const Matrix& x, const Maker& make);

  void set_share(Share share) override { rest_->set_share(share); }

  Index size() const override { return sites_.size(); }
  Vector diagonal() const override { return lifted_->diagonal(); }
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override {
    lifted_->block(rows, cols, out);
  }
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override {
    lifted_->add_columns_product(cols, v, out);
  }
  Costs costs(double accuracy) const override {
    return lifted_->costs(accuracy);
  }
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override {
    lifted_->add_product(v, out, accuracy);
  }
  void cross_block(const ConstMatrixRef& z, MatrixRef out) const override;
  Matrix cross_product(const ConstMatrixRef& z, const ConstMatrixRef& v,
                       double budget) const override;

 private:
  // The rows that agree in some columns form a site.
  struct Sites {
    Sites(const ConstMatrixRef& x, const Indices& columns);
    Index size() const { return length(of_rows); }
    Indices of_rows;
    Indices first_rows;
  };

  Executor executor_;
  KernelTerm term_;  // of the loadings alone
  Indices columns_;  // that the rest reads
  Sites sites_;
  Matrix loadings_;
  KernelMatrix* rest_ = nullptr;  // owned by lifted_
  std::optional<LiftedOperator> lifted_;
};

}  // namespace scrcd
