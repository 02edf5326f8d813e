#pragma once

#include <functional>
#include <utility>

#include "operators/step_image.h"

namespace scrcd {

// A kernel matrix whose products, which are nearly all the work, other
// processes compute. Blocks stay here, and so does the near-linear product.
template <typename Local>
class RemoteOperator : public Local {
 public:
  // out += K[, cols] v; no `cols` means all of them, and only that may be
  // inexact.
  using Product =
      std::function<void(const Indices& cols, const ConstMatrixRef& v,
                         double accuracy, MatrixRef out)>;

  RemoteOperator(Local local, Product product)
      : Local(std::move(local)), product_(std::move(product)) {}

  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override {
    if (!cols.empty()) {
      product_(cols, v, kExact, out);
    }
  }

  void add_columns_within(const Indices& cols, const ConstMatrixRef& v,
                          MatrixRef out, double /*accuracy*/) const override {
    add_columns_product(cols, v, out);
  }

  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override {
    if (!Local::add_fast_product(v, out, accuracy)) {
      product_({}, v, accuracy, out);
    }
  }

  std::unique_ptr<StepImage> own_step_image(
      const StepKind& /*kind*/) const override {
    return nullptr;
  }

 private:
  Product product_;
};

}  // namespace scrcd
