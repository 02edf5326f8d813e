#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "operators/operator.h"

namespace scrcd {

// The sum of some operators of one size, with exact products.
class AddedOperator : public Operator {
 public:
  // There is at least one.
  explicit AddedOperator(std::vector<std::unique_ptr<Operator>> parts)
      : parts_(std::move(parts)) {}

  Index size() const override { return parts_[0]->size(); }
  Vector diagonal() const override {
    Vector sum = Vector::Zero(size());
    for (const auto& part : parts_) {
      sum += part->diagonal();
    }
    return sum;
  }
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override {
    parts_[0]->block(rows, cols, out);
    for (Index k = 1; k < length(parts_); ++k) {
      Matrix own(out.rows(), out.cols());
      parts_[k]->block(rows, cols, own);
      out += own;
    }
  }
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override {
    for (const auto& part : parts_) {
      part->add_columns_product(cols, v, out);
    }
  }
  Costs costs(double /*accuracy*/) const override {
    Costs sum{0, 0, 0, 0};
    for (const auto& part : parts_) {
      const Costs own = part->costs(kExact);
      sum.entry += own.entry;
      sum.product += own.product;
      sum.sweep += own.sweep;
      sum.column += own.column;
    }
    return sum;
  }
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double /*accuracy*/) const override {
    for (const auto& part : parts_) {
      part->add_product(v, out, kExact);
    }
  }

 private:
  std::vector<std::unique_ptr<Operator>> parts_;
};

}  // namespace scrcd
