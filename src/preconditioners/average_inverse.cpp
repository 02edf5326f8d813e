#include "preconditioners/average_inverse.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "preconditioners/averaged_supports.h"

namespace scrcd {

namespace {

// For each node, how far its average is from the value at its centre, as a
// variance under the kernel. Two points at the node's radius stand in for it,
// which about doubles that variance.
Vector centre_errors(const FieldMaker& field, Index coordinates,
                     const Averages& averages) {
  // The kernel at distances of 2^-40 to 2^10, in steps of an eighth octave.
  constexpr Index kSteps = 8;
  constexpr Index kCount = 50 * kSteps;
  Vector errors = Vector::Zero(averages.radii().size());
  if (averages.tree().features().empty()) {
    return errors;
  }
  Matrix line = Matrix::Zero(coordinates, kCount + kSteps + 1);
  for (Index k = 0; k + 1 < line.cols(); ++k) {
    line(averages.tree().features()[0], k) =
        std::exp2(static_cast<double>(k) / kSteps - 40);
  }
  Matrix profile(line.cols(), 1);
  field.field_at(line)->columns({line.cols() - 1}, profile);
  const double variance = field.field_variance();
  for (Index node = 0; node < errors.size(); ++node) {
    const double place = kSteps * (std::log2(averages.radii()[node]) + 40);
    const Index k =
        place < kCount - 1 ? std::lround(std::max(place, 0.0)) : kCount - 1;
    errors[node] = std::max(
        0.0, 1.5 * variance - 2 * profile(k) + profile(k + kSteps) / 2);
  }
  return errors / 2;
}

}  // namespace

AverageInverse::AverageInverse(const Executor& executor,
                               const Matrix& locations, const FieldMaker& field,
                               const Vector& ridge,
                               const NeighbourSettings& settings)
    : averages_(executor, locations, ridge.minCoeff() * ridge.cwiseInverse()),
      kernel_(field.field_at(
          averages_.average(locations.transpose()).transpose())) {
  const Vector errors = centre_errors(field, locations.rows(), averages_);
  Vector noise = ridge.minCoeff() * averages_.weights().cwiseInverse();
  noise.tail(errors.size()) += errors;
  matrix_.emplace(*kernel_, std::move(noise));
  Supports supports = averaged_supports(executor, averages_,
                                        errors / ridge.minCoeff(), settings);
  inverse_.emplace(executor,
                   SchurComplement(executor, *matrix_,
                                   Matrix(kernel_->size(), 0), {}, false, 0),
                   std::move(supports), settings.max_block_size);
}

}  // namespace scrcd
