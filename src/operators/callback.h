#pragma once

#include <functional>
#include <utility>

#include "operators/operator.h"

namespace scrcd {

// A matrix whose blocks come from the caller's function.
class CallbackOperator : public Operator {
 public:
  using Entries =
      std::function<void(const Indices&, const Indices&, MatrixRef)>;

  // out += A v
  using Multiply = std::function<void(const ConstMatrixRef& v, MatrixRef out)>;

  // `locations` may be empty, and `multiply` null.
  CallbackOperator(Executor executor, Entries entries, Vector diagonal,
                   Matrix locations, Multiply multiply)
      : executor_(std::move(executor)),
        entries_(std::move(entries)),
        multiply_(std::move(multiply)),
        diagonal_(std::move(diagonal)),
        locations_(std::move(locations)) {}

  Index size() const override { return diagonal_.size(); }
  Vector diagonal() const override { return diagonal_; }
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override;
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override;
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override;
  Costs costs(double accuracy) const override;
  void principal_block(const Indices& indices, MatrixRef out) const override;
  const Matrix* locations() const override {
    return locations_.size() > 0 ? &locations_ : nullptr;
  }

 private:
  Executor executor_;
  Entries entries_;
  Multiply multiply_;
  Vector diagonal_;
  Matrix locations_;
};

}  // namespace scrcd
