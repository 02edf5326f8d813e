#pragma once

#include "operators/ridge.h"

namespace scrcd {

constexpr Index kFewDimensions = 3;

// All that a plan depends on, but for the decay.
struct Problem {
  Index size;
  Operator::Costs costs;
  double ridge;  // a typical value of it, or 0
  Index columns;
  double tol;
  double budget;             // the bytes to spare
  double accuracy = kExact;  // of the products that `costs` is for
  double trace = 0;
  bool has_locations = false;
  // For a field (see FieldMaker), the features that vary; otherwise 0.
  Index dimensions = 0;
  // For a matrix with a block for each level, a typical one's size; or 0.
  double level_size = 0;
  // For a job of variances, how often it has these columns; otherwise 0.
  double batches = 0;
  // Of its time, what a sweep takes if it may be rough, with its corrections.
  double sweep_share = 1;

  bool has_few_dimensions() const {
    return dimensions > 0 && dimensions <= kFewDimensions;
  }
  // The rows on which a survey chooses its pivots; 0 for all of them.
  Index sample_size() const;
};

Problem describe(const RidgeOperator& matrix, double ridge, Index columns,
                 double tol, double budget);
// The same as a job of variances, which takes wide products.
Problem as_job(Problem problem, double batches);
// Sets the trace and what is known of the locations.
void locate(Problem& problem, const RidgeOperator& matrix);

// The harmonic mean, since the smallest entries limit convergence; 0 unless all
// are positive.
double typical_ridge(const Vector& ridge);

}  // namespace scrcd
