#include "iteration/momentum.h"

#include <cmath>

namespace scrcd {

bool Momentum::improve(Eigen::Ref<Vector> step, Eigen::Ref<Vector> image,
                       const Eigen::Ref<const Vector>& residual) {
  const double plain_energy = step.dot(image);
  Vector s = step;
  Vector q = image;
  for (Index k = 0; k < length(steps_); ++k) {
    const double overlap = images_[k].dot(s);
    s -= overlap * steps_[k];
    q -= overlap * images_[k];
  }
  const double energy = s.dot(q);
  // A step that is mostly rounding, or lies among the old ones, stays plain.
  if (!(plain_energy > 0 && energy > 1e-8 * plain_energy)) {
    steps_.clear();
    images_.clear();
    return false;
  }
  s /= std::sqrt(energy);
  q /= std::sqrt(energy);
  const double distance = s.dot(residual);
  step = distance * s;
  image = distance * q;
  if (length(steps_) + 1 == kMemory) {
    steps_.erase(steps_.begin());
    images_.erase(images_.begin());
  }
  steps_.push_back(std::move(s));
  images_.push_back(std::move(q));
  return true;
}

void Momentum::restore(Eigen::Ref<Vector> x,
                       Eigen::Ref<Vector> residual) const {
  for (Index k = 0; k < length(steps_); ++k) {
    const double distance = steps_[k].dot(residual);
    x += distance * steps_[k];
    residual -= distance * images_[k];
  }
}

}  // namespace scrcd
