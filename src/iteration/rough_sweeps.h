// Lets coordinate descent sweep over the matrix in single precision. That makes
// its tracked residual drift from the true one. Before the drift matters, one
// full product corrects the residual, and measures the errors.
#pragma once

#include "operators/operator.h"

namespace scrcd {

class RoughSweeps {
 public:
  // `floor`: a lower bound on the eigenvalues; 0 keeps to full precision.
  RoughSweeps(const Operator& matrix, double floor);

  // Of the next sweep.
  double accuracy() const { return accuracy_; }
  void start(const Matrix& x, const Matrix& r, const Vector& targets);
  // After a sweep, in which only the `swept` rows of x met rough entries. True
  // if r was corrected; mark() must then follow.
  bool correct(const Operator& matrix, const Indices& swept, const Matrix& x,
               Matrix& r);
  // r is the true residual of x.
  void mark(const Matrix& x, const Matrix& r);

 private:
  double floor_;
  double accuracy_ = kExact;
  double error_ = 0;  // a guess, until it is measured
  Vector targets_;
  Matrix marked_x_;
  Matrix marked_r_;
};

}  // namespace scrcd
