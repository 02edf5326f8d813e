#pragma once

#include "kernels/metric.h"
#include "runtime/random.h"

namespace scrcd {

// The share of the rows that a block is drawn from, for u uniform on (0, 1).
enum class Thinning {
  fine,   // u, so that blocks see mostly the finest scale
  scales  // (block size / rows)^u, so that they see every scale
};

// Draws blocks to learn on: of a random share of the rows, those nearest to a
// random one. The rows are in random order, so a run of them is such a share.
class BlockSampler {
 public:
  BlockSampler(const MatrixView& x, Indices rows, Index size,
               Thinning thinning);

  // Is every block all the rows?
  bool is_whole() const { return size_ == length(rows_); }
  // A block's share of the rows.
  double share() const {
    return static_cast<double>(size_) / static_cast<double>(length(rows_));
  }
  // From now on, "nearest" is in this metric.
  void measure_by(const Executor& executor, const Metric& metric);
  Indices draw(Random& random) const;

 private:
  MatrixView x_;
  Indices rows_;
  Index size_;
  Thinning thinning_;
  Eigen::MatrixXf places_;  // they only pick neighbours, so floats will do
  // For a feature of codes, the squared distance of two levels; else negative.
  Eigen::VectorXf mismatches_;
};

}  // namespace scrcd
