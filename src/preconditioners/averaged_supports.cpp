#include "preconditioners/averaged_supports.h"

#include <algorithm>

namespace scrcd {

namespace {

using Known = Averages::Known;

// A node merges if the error of its average is within this share of its noise.
// With more, the epochs grow with the errors; with less, with the density.
constexpr double kMergedError = 0.25;
// Of the sizes of the groups at one scale and at the next.
constexpr Index kScaleRatio = 16;
constexpr Index kLeastDetailNeighbours = 22;

class Pyramid {
 public:
  Pyramid(const Averages& averages, const Vector& errors, Index group_size)
      : averages_(averages),
        nodes_(averages.tree().nodes()),
        is_merged_(nodes_.size()),
        counts_(nodes_.size()),
        reaches_(length(nodes_)) {
    reaches_[0] = averages.radii()[0];
    std::vector<bool> may_merge(nodes_.size());
    may_merge[0] = true;
    for (Index k = 0; k < length(nodes_); ++k) {
      const double error = errors[k] * averages.weights()[averages.item_of(k)];
      is_merged_[k] = is_merged_[k] || (may_merge[k] && error <= kMergedError);
      reaches_[k] = error > 1 ? averages.radii()[k] : reaches_[k];
      for (Index j = 0; nodes_[k].leaves > 1 && j < 2; ++j) {
        is_merged_[nodes_[k].low + j] = is_merged_[k];
        may_merge[nodes_[k].low + j] = nodes_[k].size > group_size;
        reaches_[nodes_[k].low + j] = reaches_[k];
      }
    }
    for (Index k = length(nodes_) - 1; k >= 0; --k) {
      const PointTree::Node& node = nodes_[k];
      const Index parts = node.leaves > 1
                              ? counts_[node.low] + counts_[node.low + 1]
                              : node.size;
      counts_[k] = is_merged_[k] ? 1 : parts;
    }
  }

  bool is_merged(Index node) const { return is_merged_[node]; }
  // Its sites and other points.
  Index count(Index node) const { return counts_[node]; }
  bool is_within(Index node, Index size) const {
    return size > 0 && (nodes_[node].leaves == 1 || nodes_[node].size <= size);
  }
  bool is_before(Index a, Index b) const {
    return nodes_[a].first < nodes_[b].first;
  }

  // The largest nodes within `top` that are wanted, or leaves, in order.
  template <typename Test>
  Indices largest(Index top, const Test& is_wanted) const {
    Indices found;
    for (Indices pending{top}; !pending.empty();) {
      const Index node = pending.back();
      pending.pop_back();
      if (nodes_[node].leaves == 1 || is_wanted(node)) {
        found.push_back(node);
      } else {
        pending.insert(pending.end(), {nodes_[node].low + 1, nodes_[node].low});
      }
    }
    return found;
  }

  // Adds a group for each of the `nodes`, given what is `known(other, is it
  // earlier?)`. Its members are what would be known of it if it were earlier.
  template <typename Knowledge>
  void add_groups(const Executor& executor, const Indices& nodes,
                  Index neighbours, const Knowledge& known,
                  Supports& supports) const {
    const Index first = length(supports.indices);
    supports.indices.resize(first + length(nodes));
    supports.members.resize(first + length(nodes));
    executor.for_each(length(nodes), [&](Index k) {
      const Index node = nodes[k];
      Indices support = averages_.cover(
          node, neighbours, reaches_[node],
          [&](Index other) { return known(other, is_before(other, node)); });
      const Index before = length(support);
      const auto is_whole = [&](Index part) {
        return known(part, true) == Known::average;
      };
      for (const Index part : largest(node, is_whole)) {
        const Indices items =
            is_whole(part) ? Indices{averages_.item_of(part)}
                           : index_range(nodes_[part].size, nodes_[part].first);
        support.insert(support.end(), items.begin(), items.end());
      }
      supports.members[first + k] = length(support) - before;
      supports.indices[first + k].assign(support.begin(), support.end());
    });
  }

 private:
  const Averages& averages_;
  const std::vector<PointTree::Node>& nodes_;
  std::vector<bool> is_merged_;  // is it a site, or within one?
  Indices counts_;
  // The radius at which averaging stops removing more noise than signal.
  Vector reaches_;
};

}  // namespace

Supports averaged_supports(const Executor& executor, const Averages& averages,
                           const Vector& errors,
                           const NeighbourSettings& settings) {
  const Pyramid pyramid(averages, errors, settings.group_size);
  Supports supports{{}, {}, 0, averages.weights()};
  // Where the sites are few, more neighbours for them cost next to nothing.
  const bool has_few_sites = 8 * pyramid.count(0) < averages.tree().size();
  pyramid.add_groups(
      executor,
      pyramid.largest(0,
                      [&](Index node) {
                        return pyramid.count(node) <= settings.group_size;
                      }),
      settings.neighbours * (has_few_sites ? 2 : 1),
      [&](Index other, bool is_earlier) {
        const Known known =
            pyramid.is_merged(other) ? Known::average : Known::parts;
        return is_earlier ? known : Known::nothing;
      },
      supports);
  const Index coarse = length(supports.indices);
  // Noise hides most of what neighbours say of details. But a cover takes one
  // item for each level of the tree before it can split any.
  const Index neighbours =
      kLeastDetailNeighbours + settings.neighbours / 6 +
      std::ilogb(1 + static_cast<double>(averages.tree().size()) /
                         static_cast<double>(settings.group_size));
  Indices sizes{0, settings.group_size};
  while (sizes.back() < averages.tree().size()) {
    sizes.push_back(kScaleRatio * sizes.back());
  }
  for (Index scale = length(sizes) - 1; scale > 0; --scale) {
    const auto is_whole = [&](Index node, Index size) {
      return pyramid.is_merged(node) && pyramid.is_within(node, size);
    };
    Indices nodes = pyramid.largest(
        0, [&](Index node) { return is_whole(node, sizes[scale]); });
    const auto has_no_parts = [&](Index node) {
      return !pyramid.is_merged(node) || is_whole(node, sizes[scale - 1]);
    };
    nodes.erase(std::remove_if(nodes.begin(), nodes.end(), has_no_parts),
                nodes.end());
    pyramid.add_groups(
        executor, nodes, neighbours,
        [&](Index other, bool is_earlier) {
          return is_whole(other, sizes[scale - (is_earlier ? 1 : 0)])
                     ? Known::average
                     : Known::parts;
        },
        supports);
  }
  supports.details = length(supports.indices) - coarse;
  return supports;
}

}  // namespace scrcd
