#pragma once

#include <optional>

#include "kernels/fast_product.h"
#include "operators/kernel_matrix.h"
#include "operators/step_image.h"

namespace scrcd {

// The kernel matrix of the rows of x, never stored.
class KernelOperator : public KernelMatrix,
                       public StepImageMaker,
                       public FieldMaker {
 public:
  KernelOperator(Executor executor, const KernelSettings& settings,
                 const ConstMatrixRef& x);

  Index size() const override { return points_.cols(); }
  Vector diagonal() const override { return diagonal_; }
  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override;
  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override;
  void add_columns_within(const Indices& cols, const ConstMatrixRef& v,
                          MatrixRef out, double accuracy) const override;
  Costs costs(double accuracy) const override;
  void add_product(const ConstMatrixRef& v, MatrixRef out,
                   double accuracy) const override;
  void columns(const Indices& cols, MatrixRef out) const override;
  void principal_block(const Indices& indices, MatrixRef out) const override;
  std::unique_ptr<StepImage> own_step_image(
      const StepKind& kind) const override;
  const Matrix* locations() const override;
  void cross_block(const ConstMatrixRef& z, MatrixRef out) const override;
  Matrix cross_product(const ConstMatrixRef& z, const ConstMatrixRef& v,
                       double budget) const override;
  double field_variance() const override {
    return kernel_.is_radial() && kernel_.matched().empty() ? 1 : 0;
  }
  std::unique_ptr<Operator> field_at(const Matrix& locations) const override;

 protected:
  // out += K v by the near-linear product; or false, and then `accuracy` is
  // what another product must have.
  bool add_fast_product(const ConstMatrixRef& v, MatrixRef out,
                        double& accuracy) const;

 private:
  class LazyImage;
  using Points = PackedPoints<double>;
  struct Packing {
    std::optional<Points> points;
    bool is_reordered = false;
  };
  KernelOperator(Executor executor, Kernel kernel, Matrix points);
  // Null where it would not pay at this accuracy.
  FastProduct* fast_product(double accuracy) const;
  // Would entries in single precision have this accuracy?
  bool can_be_rough(double accuracy) const;
  Points pack(const Indices& indices, Side side) const;
  Points pack_new(const ConstMatrixRef& z) const;
  Matrix product_on(const Points& rows, const ConstMatrixRef& v) const;
  // Of the points in a product with the whole matrix; empty for their own.
  const Indices& order() const;
  // In their own order, or in order(). A side keeps only the last one that was
  // asked for: packing again is nothing beside a product with the whole matrix.
  const Points& all(Side side, const Indices& order = {}) const;
  // All the points in single precision, in order().
  const PackedPoints<float>& all_rough(Side side) const;
  void add_product_in_order(const ConstMatrixRef& v, MatrixRef out,
                            double accuracy) const;
  void drop_large_packings() const;
  double visited_features() const;
  KernelTiles<double> tiles(const Points& rows, const Points& cols) const {
    return {executor_, kernel_, rows, cols};
  }

  Executor executor_;
  Matrix points_;  // one a column
  Kernel kernel_;
  Vector diagonal_;
  // Built on first use.
  mutable Packing all_rows_;
  mutable Packing all_cols_;
  mutable Indices order_;
  mutable Indices ranks_;  // the place of each point in it
  mutable bool has_order_ = false;
  mutable std::optional<double> visited_;
  mutable std::optional<TileBoxes> boxes_;  // if they gave that order
  mutable std::optional<PackedPoints<float>> rough_rows_;
  mutable std::optional<PackedPoints<float>> rough_cols_;
  mutable std::optional<std::unique_ptr<FastProduct>> fast_;
  mutable Matrix locations_;
};

}  // namespace scrcd
