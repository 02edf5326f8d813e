#include "preconditioners/supports.h"

#include <algorithm>
#include <utility>

#include "geometry/compact_groups.h"
#include "geometry/neighbour_search.h"
#include "linalg/indexing.h"
#include "operators/locality.h"

namespace scrcd {

namespace {

// The groups in order; `starts` are their places in `order`, and then its end.
struct Groups {
  Indices order;
  Indices starts{0};

  Index count() const { return length(starts) - 1; }
  Indices members(Index k) const {
    return slice(order, starts[k], starts[k + 1] - starts[k]);
  }
  Indices earlier(Index k) const { return slice(order, 0, starts[k]); }
};

// Scattered groups come first, as coarse ones would; and then those that the
// pivots explain least.
Groups ordered_groups(const Executor& executor, const SchurComplement& schur,
                      Index group_size, Random& random) {
  Groups groups;
  if (schur.free().empty()) {
    return groups;
  }
  std::vector<std::vector<Indices>> rounds;
  if (const Matrix* locations = schur.matrix().locations()) {
    rounds = compact_groups(executor, *locations, schur.free(), group_size);
  } else {
    rounds.push_back(local_blocks(executor, schur.matrix(), schur.free(),
                                  group_size, random));
  }
  std::reverse(rounds.begin(), rounds.end());
  const Vector unexplained = schur.diagonal().cwiseQuotient(schur.scale());
  for (const std::vector<Indices>& local : rounds) {
    std::vector<std::pair<double, Index>> ranked(local.size());
    for (Index k = 0; k < length(local); ++k) {
      ranked[k] = {-take_rows(unexplained, local[k]).mean(), k};
    }
    std::sort(ranked.begin(), ranked.end());
    for (const auto& [key, k] : ranked) {
      groups.order.insert(groups.order.end(), local[k].begin(), local[k].end());
      groups.starts.push_back(length(groups.order));
    }
  }
  return groups;
}

// Distance says little of a polynomial kernel, and may of a user's own.
bool finds_largest_entries(const SchurComplement& schur, const Groups& groups,
                           Index count,
                           const std::function<Indices(Index)>& search) {
  constexpr Index kProbes = 4;
  double found = 0;
  double wanted = 0;
  for (Index probe = 1; probe <= kProbes; ++probe) {
    const Index k = (groups.count() - 1) * probe / kProbes;
    const Indices members = groups.members(k);
    if (groups.starts[k] <= count) {
      continue;
    }
    Vector all =
        correlations(schur.matrix(), schur.scale(), members, groups.earlier(k));
    std::nth_element(all.data(), all.data() + count - 1,
                     all.data() + all.size(), std::greater<>());
    const Vector own =
        correlations(schur.matrix(), schur.scale(), members, search(k));
    found += static_cast<double>(
        (own.array() >= (1 - 1e-9) * all[count - 1]).count());
    wanted += static_cast<double>(count);
  }
  return found >= 0.7 * wanted;
}

// Empty if the tree does not serve.
std::vector<Indices> search_tree(const Executor& executor,
                                 const SchurComplement& schur,
                                 const Groups& groups, Index count) {
  const Matrix* locations = schur.matrix().locations();
  if (locations == nullptr || groups.count() == 0) {
    return {};
  }
  const PointTree tree(executor, *locations);
  const NeighbourSearch search(tree, groups.order);
  const Executor serial = executor.serial();
  const auto nearest = [&](Index k) {
    Indices found =
        search.nearest(serial, take_cols(*locations, groups.members(k)), count,
                       groups.starts[k]);
    std::sort(found.begin(), found.end());
    return found;
  };
  if (!schur.matrix().locations_outrank_entries() &&
      !finds_largest_entries(schur, groups, count, nearest)) {
    return {};
  }
  std::vector<Indices> found(groups.count());
  executor.for_each(groups.count(), [&](Index k) { found[k] = nearest(k); });
  return found;
}

}  // namespace

Supports find_supports(const Executor& executor, const SchurComplement& schur,
                       Index neighbours, Index group_size, Random& random) {
  const Groups groups = ordered_groups(executor, schur, group_size, random);
  Supports supports{search_tree(executor, schur, groups, neighbours), {}};
  for (Index k = 0; k < groups.count(); ++k) {
    const Indices members = groups.members(k);
    if (k == length(supports.indices)) {
      supports.indices.push_back(most_correlated(schur.matrix(), schur.scale(),
                                                 members, groups.earlier(k),
                                                 neighbours));
    }
    Indices& support = supports.indices[k];
    support.reserve(support.size() + members.size());
    support.insert(support.end(), members.begin(), members.end());
    supports.members.push_back(length(members));
  }
  return supports;
}

}  // namespace scrcd
