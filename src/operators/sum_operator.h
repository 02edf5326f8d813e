#pragma once

#include "operators/effects_operator.h"
#include "operators/step_image.h"
#include "operators/sum_geometry.h"

namespace scrcd {

// The matrix of a sum of terms on the rows of x, never stored. Each term has an
// operator of its own, and so its best product.
class SumOperator : public KernelMatrix,
                    public StepImageMaker,
                    public FieldMaker {
 public:
  SumOperator(Executor executor, const std::vector<KernelTerm>& terms,
              const ConstMatrixRef& x);

  // The simplified terms, and the operators of those that have effects.
  const std::vector<KernelTerm>& terms() const { return terms_; }
  const std::vector<const EffectsOperator*>& effects() const {
    return effects_;
  }
  const SumGeometry& geometry() const;
  // If all terms have one group, the size of a typical row's level; else 0.
  double level_size() const;
  SumOperator with_terms(const std::vector<KernelTerm>& terms) const {
    return {executor_, terms, x_};
  }

  void set_share(Share share) override;

  Index size() const override { return x_->rows(); }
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
  const Matrix* locations() const override { return geometry().locations(); }
  bool locations_outrank_entries() const override {
    return geometry().is_radial();
  }
  void cross_block(const ConstMatrixRef& z, MatrixRef out) const override;
  Matrix cross_product(const ConstMatrixRef& z, const ConstMatrixRef& v,
                       double budget) const override;
  double field_variance() const override;
  std::unique_ptr<Operator> field_at(const Matrix& locations) const override;

 protected:
  // out += K v if no term takes a pass over all its entries; or false, and then
  // `accuracy` is what another product must have.
  bool add_fast_product(const ConstMatrixRef& v, MatrixRef out,
                        double& accuracy) const;

 private:
  class Image;
  // K is the sum of weight * matrix.
  struct Summand {
    double weight;
    std::unique_ptr<KernelMatrix> matrix;
    Indices columns;  // of x, which are all that `matrix` has
    bool may_err;     // has it a product that is not exact?
  };

  SumOperator(Executor executor, const std::vector<KernelTerm>& terms,
              std::shared_ptr<const Matrix> x);
  void add_summand(const KernelTerm& term);
  // What each summand may err by, before its weight.
  double summand_accuracy(double accuracy) const;
  // out = the sum of the blocks that `fill` gives for the summands.
  void sum_blocks(const std::function<void(const Summand&, MatrixRef)>& fill,
                  MatrixRef out) const;

  Executor executor_;
  std::shared_ptr<const Matrix> x_;  // with the sums of some of its terms
  std::vector<KernelTerm> terms_;
  std::vector<Summand> summands_;
  std::vector<const EffectsOperator*> effects_;  // owned by the summands
  Vector diagonal_;
  mutable std::optional<SumGeometry> geometry_;
};

}  // namespace scrcd
