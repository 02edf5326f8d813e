#pragma once

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// The accuracy of a product A v is the error that it may have, as a norm, for
// each column of v of norm 1. This one allows for rounding only.
constexpr double kExact = 0;
// And this one for the rounding of a method with longer sums.
constexpr double kNearlyExact = 1e-100;

// A symmetric matrix A, seen only through its blocks and products. Call it from
// the main thread: it may run R code, and it starts its own tasks.
class Operator {
 public:
  // Times for the choice of a method, in multiply-adds of a large product.
  struct Costs {
    double entry;    // one entry of a block
    double product;  // add_product() on one column
    double sweep;    // add_columns_product() over all columns
    double column;   // what each further column adds to `product`
    // A first guess at that product's error: no more than was allowed, and 0
    // if it is the exact one.
    double error = kExact;
    // Do near neighbours hide the far ones, as with a kernel that is not
    // smooth?
    bool screens = false;
    // Does the product measure its own error, and keep to the accuracy? Such a
    // one holds `bytes` of memory.
    bool is_checked = false;
    double bytes = 0;
    double last_error = 0;  // as it measured it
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
  // With products of this accuracy.
  virtual Costs costs(double accuracy) const = 0;

  // The rest have defaults, which an operator may better.

  // out += A v, in the cheapest way that has this accuracy.
  virtual void add_product(const ConstMatrixRef& v, MatrixRef out,
                           double accuracy) const;
  // As add_columns_product(), in the cheapest way that has this accuracy.
  virtual void add_columns_within(const Indices& cols, const ConstMatrixRef& v,
                                  MatrixRef out, double /*accuracy*/) const {
    add_columns_product(cols, v, out);
  }
  // out = A[, cols]
  virtual void columns(const Indices& cols, MatrixRef out) const;
  // The lower triangle of A[indices, indices], for distinct indices.
  virtual void principal_block(const Indices& indices, MatrixRef out) const;
  // One column an index, such that near columns interact strongly; or null.
  virtual const Matrix* locations() const { return nullptr; }
  // Are the nearest locations the best neighbours, even where entries are
  // larger elsewhere? They are if those come from a part of low rank.
  virtual bool locations_outrank_entries() const { return false; }

  Matrix apply(const ConstMatrixRef& v, double accuracy = kExact) const;
};

}  // namespace scrcd
