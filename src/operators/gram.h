#pragma once

#include <utility>

#include "operators/sparse.h"
#include "operators/step_image.h"

namespace scrcd {

// M'M for a stored M of any shape, never formed.
class GramOperator : public Operator, public StepImageMaker {
 public:
  // The number of rows of M.
  virtual Index height() const = 0;
  // z += M[, cols] v
  virtual void add_image(const Indices& cols, const ConstMatrixRef& v,
                         MatrixRef z) const = 0;
  // M[, cols]' z
  virtual Matrix project(const Indices& cols,
                         const ConstMatrixRef& z) const = 0;

  // M v and M' z
  Matrix image(const ConstMatrixRef& v) const;
  virtual Matrix project_all(const ConstMatrixRef& z) const;

  void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                           MatrixRef out) const override;
  // Holds M s, so that a block step reads only that block's columns of M.
  std::unique_ptr<StepImage> own_step_image(
      const StepKind& kind) const override;
};

std::unique_ptr<GramOperator> dense_gram(const Executor& executor,
                                         const MatrixView& matrix);
std::unique_ptr<GramOperator> sparse_gram(const Executor& executor,
                                          const SparseColumns& matrix);

}  // namespace scrcd
