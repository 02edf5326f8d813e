#pragma once

#include <memory>

#include "runtime/executor.h"
#include "runtime/types.h"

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

// A symmetric matrix A, seen only through its blocks and products. Call it from
// the main thread: it may run R code, and it starts its own tasks.
class Operator {
 public:
  // Times for the choice of a method, in multiply-adds of a large product.
  struct Costs {
    double entry;    // one entry of a block
    double product;  // add_product() on one column
    double sweep;    // add_columns_product() over all columns
    double column;   // what each further column adds to either
    // Do near neighbours hide the far ones, as with a kernel that is not
    // smooth?
    bool screens = false;
  };

  virtual ~Operator() = default;

  virtual Index size() const = 0;
  virtual Vector diagonal() const = 0;
  // out = A[rows, cols]
  virtual void block(const Indices& rows, const Indices& cols,
                     MatrixRef out) const = 0;
  // out += A[, cols] v
  virtual void add_columns_product(const Indices& cols, const ConstMatrixRef& v,
                                   MatrixRef out) const = 0;
  virtual Costs costs() const = 0;

  // The rest have defaults, which an operator may better.

  // out += A v
  virtual void add_product(const ConstMatrixRef& v, MatrixRef out) const;
  // A faster product from entries in single precision, and a first guess at its
  // error for a v of norm 1. That is 0 if there is no such product.
  virtual void add_rough_product(const ConstMatrixRef& v, MatrixRef out) const {
    add_product(v, out);
  }
  virtual double rough_error() const { return 0; }
  // out = A[, cols]
  virtual void columns(const Indices& cols, MatrixRef out) const;
  // The lower triangle of A[indices, indices], for distinct indices.
  virtual void principal_block(const Indices& indices, MatrixRef out) const;
  // For each i, the largest |A[i, j]| / sqrt(scale[j]) among j in `cols`. It
  // means nothing for the members of `cols` themselves.
  virtual Vector strongest_links(const Indices& cols,
                                 const Vector& scale) const;
  // For `count` steps. `revisits`: are the blocks large, and do they overlap?
  virtual std::unique_ptr<StepImage> step_image(Index count,
                                                bool revisits) const;
  // One column an index, such that near columns interact strongly; or null.
  virtual const Matrix* locations() const { return nullptr; }

  Matrix apply(const ConstMatrixRef& v,
               Precision precision = Precision::full) const;
};

}  // namespace scrcd
