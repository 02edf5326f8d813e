#include "planning/decay.h"

#include <algorithm>
#include <cmath>

namespace scrcd {

double Decay::slope(Index rank) const {
  const Index known = known_rank();
  if (known == 0 || (traces_.back() == 0 && rank >= known)) {
    return 0;
  }
  if (rank > known) {
    const double fall = slope(known) / slope(known / 2);
    const double doublings =
        std::log2(static_cast<double>(rank) / static_cast<double>(known));
    return slope(known) * std::pow(fall < 1 ? fall : 1, doublings);
  }
  const auto mean = [&](Index first, Index last) {
    return std::max(0.0, traces_[first] - traces_[last]) /
           static_cast<double>(last - first);
  };
  // A few pivots may all be outliers by chance, which later ones then show.
  const Index last = std::max(rank, Index{1});
  const Index first = last * 7 / 10;
  return std::max(mean(first, last), mean(first, std::min(known, last + 32)));
}

}  // namespace scrcd
