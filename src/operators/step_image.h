// What coordinate descent, and no other method, asks of a matrix.
#pragma once

#include <memory>

#include "operators/operator.h"

namespace scrcd {

// The image u = A s of a step s that is built one block at a time.
class StepImage {
 public:
  virtual ~StepImage() = default;
  // s[cols] += values
  virtual void add(const Indices& cols, const ConstMatrixRef& values) = 0;
  virtual Matrix rows(const Indices& rows) const = 0;
  virtual Matrix all() const = 0;
};

struct StepKind {
  Index count;
  bool revisits;  // are the blocks large, and do they overlap?
  double accuracy;
};

std::unique_ptr<StepImage> step_image(const Operator& matrix,
                                      const StepKind& kind);

// A second base of the operators that can do better than to store u.
class StepImageMaker {
 public:
  virtual ~StepImageMaker() = default;
  // As step_image(); null where storing u is best after all.
  virtual std::unique_ptr<StepImage> own_step_image(
      const StepKind& kind) const = 0;
};

}  // namespace scrcd
