#pragma once

#include <utility>

#include "operators/step_image.h"

namespace scrcd {

// base + diag(ridge)
class RidgeOperator : public Operator, public StepImageMaker {
 public:
  RidgeOperator(const Operator& base, Vector ridge)
      : base_(base), ridge_(std::move(ridge)) {}

  const Operator& base() const { return base_; }
  const Vector& ridge() const { return ridge_; }

  Index size() const override { return base_.size(); }
  Vector diagonal() const override { return base_.diagonal() + ridge_; }
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override;
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override;
  Costs costs(double accuracy) const override { return base_.costs(accuracy); }
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override;
  void columns(const Indices& cols, MatrixRef out) const override;
  void principal_block(const Indices& indices, MatrixRef out) const override;
  std::unique_ptr<StepImage> own_step_image(
      const StepKind& kind) const override;
  const Matrix* locations() const override { return base_.locations(); }
  bool locations_outrank_entries() const override {
    return base_.locations_outrank_entries();
  }

 private:
  const Operator& base_;
  Vector ridge_;
};

}  // namespace scrcd
