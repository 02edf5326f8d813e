#pragma once

#include <string>
#include <vector>

#include "runtime/types.h"
#include "simd/loops.h"

namespace scrcd {

struct KernelSettings {
  std::string name;
  Vector bandwidth;  // one a feature; unused by the polynomial kernel
  // Features of a radial kernel that hold the codes of levels. Each acts as a
  // 0/1 feature for every level would.
  Indices matched;
  int degree = 1;
  double scale = 1;
  double offset = 0;
};

bool is_radial_name(const std::string& name);
// Throws unless these values of k(x, x) are finite.
void check_no_overflow(const Vector& diagonal);

// A kernel function, with the change of coordinates that its loops expect.
class Kernel {
 public:
  // `points` (one a column) only places the centre, and shows which features
  // are wide.
  Kernel(const KernelSettings& settings, const ConstMatrixRef& points);

  simd::Formula formula() const;
  const Vector& centre() const { return centre_; }
  // 0 for a matched feature.
  const Vector& weights() const { return weights_; }
  const Indices& matched() const { return matched_; }
  // Coordinates whose distances are the kernel's; for levels, roughly so.
  Matrix places(const ConstMatrixRef& points) const;
  double scaled(Index feature, double value) const {
    return (value - centre_[feature]) * weights_[feature];
  }
  // The same as inner products take it: 0 for a wide feature.
  double expanded(Index feature, double value) const {
    return is_wide_[feature] != 0 ? 0 : scaled(feature, value);
  }
  bool is_radial() const {
    return formula_.pairing != simd::Pairing::inner_product;
  }
  // Do near points hide the far ones? They do unless it is smooth.
  bool screens() const {
    return is_radial() && formula_.pairing != simd::Pairing::gaussian;
  }
  // Of a block's entry, in multiply-adds, if the loops visit so many features.
  double entry_cost(double features) const;
  // k(x, x) for each point.
  Vector diagonal(const ConstMatrixRef& points) const;

 private:
  void set_levels_apart();
  void find_wide_features(const ConstMatrixRef& points);

  simd::Formula formula_;
  Vector centre_;
  Vector weights_;
  Indices matched_;
  Vector level_weights_;
  Vector mismatches_;
  std::vector<int> wide_;
  std::vector<char> is_wide_;
};

}  // namespace scrcd
