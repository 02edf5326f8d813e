#include "iteration/pace.h"

#include <algorithm>
#include <cmath>

namespace scrcd {

double folds_to(double tol) { return -std::log(std::clamp(tol, 1e-14, 0.1)); }

Pace pace_of(const Monitor& monitor, Index first) {
  const std::vector<Record>& history = monitor.history();
  const auto least_until = [&](Index last) {
    double least = history[first].residual;
    for (Index k = first; k <= last; ++k) {
      least = std::min(least, history[k].residual);
    }
    return least;
  };
  const Index last = length(history) - 1;
  const Index middle = (first + last) / 2;
  return {history[last].epoch - history[first].epoch,
          std::log(least_until(last) / std::max(monitor.tol(), 1e-14)),
          (history[last].epoch - history[middle].epoch) /
              std::log(least_until(middle) / least_until(last))};
}

}  // namespace scrcd
