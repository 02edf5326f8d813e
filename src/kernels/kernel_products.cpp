#include "kernels/kernel_products.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace scrcd {

// The lambdas of KernelTiles hold a Range and a Tile, which so need its
// linkage.
struct Range {
  Index first;
  Index last;
};

namespace {

using simd::kTileCols;
using simd::kTileRows;

template <typename Real>
using Numbers = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

Range part_of(Index count, Share share) {
  const auto total = static_cast<double>(count);
  return {std::lround(share.from * total), std::lround(share.to * total)};
}

// The places of the sorted `levels` that are from `least` to `most`.
Range places_of(const Indices& levels, Index least, Index most) {
  return {
      std::lower_bound(levels.begin(), levels.end(), least) - levels.begin(),
      std::upper_bound(levels.begin(), levels.end(), most) - levels.begin()};
}

}  // namespace

// One task's tile of kernel entries.
template <typename Real>
class Tile {
 public:
  explicit Tile(const KernelTiles<Real>& tiles, bool is_block = false)
      : tiles_(tiles),
        loops_(tiles.executor.loops()),
        formula_(tiles.kernel.formula()) {
    if (tiles.boxes != nullptr) {
      limit_ = tiles.boxes->limit(std::numeric_limits<Real>::epsilon());
    }
    formula_.is_block = is_block;
    for (const auto& factor : tiles.factors) {
      factor_formulas_.push_back(factor.kernel.formula());
      factor_formulas_.back().is_block = is_block;
    }
  }

  // Computes each tile of the tile row from `row` within `cols`, then calls
  // use().
  template <typename Use>
  void across(Index row, Range cols, const Use& use) {
    row_ = row;
    height_ = std::min(kTileRows, tiles_.rows.size() - row);
    const simd::Panels<Real> rows = tiles_.rows.from(row);
    if (const Indices* levels = tiles_.row_levels) {
      const Range met = places_of(*tiles_.col_levels, (*levels)[row],
                                  (*levels)[row + height_ - 1]);
      cols = {std::max(cols.first, met.first / kTileCols * kTileCols),
              std::min(cols.last, round_up(met.last, kTileCols))};
    }
    for (col_ = cols.first; col_ < cols.last; col_ += kTileCols) {
      if (tiles_.boxes != nullptr &&
          tiles_.boxes->is_beyond(row, col_, limit_)) {
        continue;
      }
      width_ = std::min(kTileCols, cols.last - col_);
      loops_.packed<Real>().kernel_tile(formula_, rows, tiles_.cols.from(col_),
                                        width_, entries_.data());
      if (!factor_formulas_.empty()) {
        multiply_by_factors();
      }
      if (tiles_.row_levels != nullptr) {
        keep_levels_apart();
      }
      use();
    }
  }

  void copy_to(MatrixRef& out) const {
    for (Index j = 0; j < width_; ++j) {
      std::copy_n(&entries_[j * kTileRows], height_, &out(row_, col_ + j));
    }
  }

  void multiply(const Operand& v, MatrixRef& out) const {
    loops_.multiply(height_, width_, v.cols, 1, {entries_.data(), kTileRows},
                    v.from(col_, 0), target(out, row_, 0));
  }

  // With the contribution of the tile's mirror image, unless that is computed
  // too. The rows of v and out fill whole tiles.
  void multiply_mirrored(const Numbers<Real>& v, Matrix& out) const {
    for (Index j = 0; j < v.cols(); ++j) {
      loops_.packed<Real>().mirrored_product(
          entries_.data(), width_, {&v(row_, j), &out(row_, j)},
          {&v(col_, j), col_ < row_ ? &out(col_, j) : nullptr});
    }
  }

  // Without that contribution, for which `zeros` stand in.
  void multiply_unmirrored(const Numbers<Real>& v, const Real* zeros,
                           Matrix& out) const {
    for (Index j = 0; j < v.cols(); ++j) {
      loops_.packed<Real>().mirrored_product(entries_.data(), width_,
                                             {zeros, &out(row_, j)},
                                             {&v(col_, j), nullptr});
    }
  }

 private:
  void multiply_by_factors() {
    using Entries = Eigen::Map<Eigen::Array<Real, kTileRows, Eigen::Dynamic>,
                               Eigen::Aligned64>;
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init)
    alignas(64) std::array<Real, kTileRows * kTileCols> own;
    for (Index k = 0; k < length(factor_formulas_); ++k) {
      const auto& factor = tiles_.factors[k];
      loops_.packed<Real>().kernel_tile(
          factor_formulas_[k], factor.rows.from(row_), factor.cols.from(col_),
          width_, own.data());
      Entries(entries_.data(), kTileRows, width_) *=
          Entries(own.data(), kTileRows, width_);
    }
  }

  void keep_levels_apart() {
    const Index* levels = &(*tiles_.row_levels)[row_];
    for (Index j = 0; j < width_; ++j) {
      const Index level = (*tiles_.col_levels)[col_ + j];
      if (levels[0] != level || levels[height_ - 1] != level) {
        const auto [first, last] =
            std::equal_range(levels, levels + height_, level);
        Real* column = &entries_[j * kTileRows];
        std::fill(column, column + (first - levels), 0);
        std::fill(column + (last - levels), column + kTileRows, 0);
      }
    }
  }

  alignas(64) std::array<Real, kTileRows * kTileCols> entries_{};
  const KernelTiles<Real>& tiles_;
  const simd::Loops& loops_;
  simd::Formula formula_;
  std::vector<simd::Formula> factor_formulas_;
  double limit_ = 0;
  Index row_ = 0;
  Index col_ = 0;
  Index height_ = 0;
  Index width_ = 0;
};

namespace {

// Powers of two that bring each column into the range of floats, exactly.
Eigen::RowVectorXd column_units(const ConstMatrixRef& v) {
  Eigen::RowVectorXd units(v.cols());
  for (Index j = 0; j < v.cols(); ++j) {
    const double largest = v.col(j).lpNorm<Eigen::Infinity>();
    units[j] = std::isnormal(largest) ? std::exp2(std::logb(largest)) : 1;
  }
  return units;
}

// Enough tile rows for a task to outweigh the cost of handing it out.
Index task_rows(Index cols) {
  return kTileRows * ceil_div(1024, std::max(cols, Index{1}));
}

using Meet = std::function<void(Index later, Index earlier)>;

// In round t, groups i and j meet if i + j = t modulo their number: every pair
// meets once, and no group is written twice in a round.
void meet_all(const Executor& executor, Index groups, Share share,
              const Meet& meet) {
  const Range rounds = part_of(groups, share);
  for (Index round = rounds.first; round < rounds.last; ++round) {
    executor.for_each(groups, [&](Index group) {
      const Index partner = (round + groups - group) % groups;
      if (group <= partner) {
        meet(partner, group);
      }
    });
  }
}

// Only groups that share a level meet. The pairs at one distance form chains,
// whose links take turns in two rounds.
void meet_within_levels(const Executor& executor, const Indices& levels,
                        Index group_size, Share share, const Meet& meet) {
  const Range own = part_of(ceil_div(length(levels), group_size), share);
  for (Index distance = 0;; ++distance) {
    std::array<Indices, 2> rounds;
    for (Index later = std::max(own.first, distance); later < own.last;
         ++later) {
      if (distance == 0) {
        rounds[0].push_back(later);
      } else if (levels[later * group_size] ==
                 levels[(later - distance + 1) * group_size - 1]) {
        rounds[later / distance % 2].push_back(later);
      }
    }
    if (rounds[0].empty() && rounds[1].empty()) {
      return;
    }
    for (const Indices& round : rounds) {
      executor.for_each(length(round),
                        [&](Index k) { meet(round[k], round[k] - distance); });
    }
  }
}

}  // namespace

template <typename Real>
void KernelTiles<Real>::fill(MatrixRef out, Fill part, bool is_block) const {
  executor.for_chunks(
      rows.size(), task_rows(cols.size()), [&](Index first, Index count) {
        Tile<Real> tile(*this, is_block);
        for (Index row = first; row < first + count; row += kTileRows) {
          const Index last = part == Fill::lower
                                 ? std::min(row + kTileRows, cols.size())
                                 : cols.size();
          tile.across(row, {0, last}, [&] { tile.copy_to(out); });
        }
      });
}

template <typename Real>
void KernelTiles<Real>::add_product(const ConstMatrixRef& v, MatrixRef out,
                                    Share share) const {
  const Index chunk = task_rows(cols.size());
  const Range tasks = part_of(ceil_div(rows.size(), chunk), share);
  const Index count = tasks.last - tasks.first;
  // With few rows, the columns are split too, and the parts added in order.
  const Index parts = std::clamp(48 / std::max(count, Index{1}), Index{1},
                                 1 + cols.size() / 1024);
  const Index width = round_up(ceil_div(cols.size(), parts), kTileCols);
  std::vector<Matrix> sums;
  for (Index part = 1; part < parts; ++part) {
    sums.emplace_back(Matrix::Zero(out.rows(), out.cols()));
  }
  const Operand values(v);
  executor.for_each(count * parts, [&](Index task) {
    const Index first = (tasks.first + task % count) * chunk;
    const Index part = task / count;
    const Range range{part * width, std::min(cols.size(), (part + 1) * width)};
    MatrixRef sum = part == 0 ? out : MatrixRef(sums[part - 1]);
    Tile<Real> tile(*this);
    for (Index row = first; row < std::min(rows.size(), first + chunk);
         row += kTileRows) {
      tile.across(row, range, [&] { tile.multiply(values, sum); });
    }
  });
  for (const Matrix& sum : sums) {
    out += sum;
  }
}

template <typename Real>
Matrix KernelTiles<Real>::tall_product(const ConstMatrixRef& v) const {
  const Eigen::RowVectorXd units = column_units(v);
  const Numbers<Real> values =
      (v.array().rowwise() / units.array()).template cast<Real>();
  const std::array<Real, kTileRows> zeros{};
  Matrix sums = Matrix::Zero(round_up(rows.size(), kTileRows), v.cols());
  executor.for_chunks(
      rows.size(), 4 * task_rows(cols.size()), [&](Index first, Index count) {
        Tile<Real> tile(*this);
        for (Index row = first; row < first + count; row += kTileRows) {
          tile.across(row, {0, cols.size()}, [&] {
            tile.multiply_unmirrored(values, zeros.data(), sums);
          });
        }
      });
  return sums.topRows(rows.size()) * units.asDiagonal();
}

// The points are cut into groups, which meet in pairs.
template <typename Real>
void KernelTiles<Real>::add_symmetric_product(const ConstMatrixRef& v,
                                              MatrixRef out,
                                              Share share) const {
  const Index size = rows.size();
  const Index group_size =
      kTileRows * std::clamp(size / (48 * kTileRows), Index{2}, Index{12});
  const Eigen::RowVectorXd units = column_units(v);
  Numbers<Real> values =
      Numbers<Real>::Zero(round_up(size, kTileRows), v.cols());
  values.topRows(size) = (v.array().rowwise() / units.array()).cast<Real>();
  Matrix sums = Matrix::Zero(values.rows(), values.cols());
  const auto meet = [&](Index later, Index earlier) {
    Tile<Real> tile(*this);
    const Index first = earlier * group_size;
    for (Index row = later * group_size;
         row < std::min(size, (later + 1) * group_size); row += kTileRows) {
      const Index last = std::min({size, first + group_size, row + kTileRows});
      tile.across(row, {first, last},
                  [&] { tile.multiply_mirrored(values, sums); });
    }
  };
  if (row_levels != nullptr) {
    meet_within_levels(executor, *row_levels, group_size, share, meet);
  } else {
    meet_all(executor, ceil_div(size, group_size), share, meet);
  }
  out += sums.topRows(size) * units.asDiagonal();
}

template struct KernelTiles<double>;
template Matrix KernelTiles<float>::tall_product(const ConstMatrixRef&) const;
template void KernelTiles<float>::add_symmetric_product(const ConstMatrixRef&,
                                                        MatrixRef, Share) const;

}  // namespace scrcd
