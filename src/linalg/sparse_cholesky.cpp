#include "linalg/sparse_cholesky.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/triangular.h"

namespace scrcd {

namespace {

// A sparse multiply-add takes as long as so many dense ones.
constexpr double kSparsePrice = 100;
constexpr Index kColumnsPerPoll = 256;

// Calls visit(a, b, entry) for each pair a <= b of places below the diagonal of
// a sparse column. Their rows meet in that entry of a later column.
template <typename Visit>
void for_pairs(PatternedMatrix& matrix, Index col, const Visit& visit) {
  const FactorPattern& pattern = matrix.pattern;
  const Indices& rows = pattern.rows;
  const Index first = pattern.sparse();
  const Index end = pattern.starts[col + 1];
  for (Index a = pattern.starts[col] + 1; a < end; ++a) {
    if (rows[a] >= first) {
      for (Index b = a; b < end; ++b) {
        visit(a, b, matrix.tail(rows[b] - first, rows[a] - first));
      }
      continue;
    }
    auto place = rows.begin() + pattern.starts[rows[a]];
    const auto last = rows.begin() + pattern.starts[rows[a] + 1];
    for (Index b = a; b < end; ++b, ++place) {
      if (*place != rows[b]) {
        place = std::lower_bound(place, last, rows[b]);
      }
      visit(a, b, matrix.values[place - rows.begin()]);
    }
  }
}

}  // namespace

std::optional<FactorPattern> factor_pattern(const Executor& executor,
                                            std::vector<std::vector<int>> later,
                                            const Indices& widths,
                                            double most_work) {
  Indices firsts(widths.size() + 1);
  std::partial_sum(widths.begin(), widths.end(), firsts.begin() + 1);
  FactorPattern pattern;
  pattern.size = firsts.back();
  double work = 0;
  for (Index block = 0; block < length(widths) && work <= most_work; ++block) {
    if (block % kColumnsPerPoll == 0) {
      executor.poll();
    }
    std::vector<int> met = std::move(later[block]);
    std::sort(met.begin(), met.end());
    met.erase(std::unique(met.begin(), met.end()), met.end());
    Indices rows = index_range(widths[block], firsts[block]);
    for (const int other : met) {
      for (Index row = firsts[other]; row < firsts[other + 1]; ++row) {
        rows.push_back(row);
      }
    }
    // From a column this full on, the dense loops are faster.
    if (8 * length(rows) > pattern.size - firsts[block]) {
      break;
    }
    for (Index k = 0; k < widths[block]; ++k) {
      pattern.rows.insert(pattern.rows.end(), rows.begin() + k, rows.end());
      pattern.starts.push_back(length(pattern.rows));
      work += kSparsePrice * std::pow(length(rows) - k, 2);
    }
    // Eliminating a block makes all that it met meet each other.
    if (!met.empty()) {
      auto& parent = later[met[0]];
      parent.insert(parent.end(), met.begin() + 1, met.end());
    }
  }
  if (work + std::pow(pattern.dense(), 3) / 2 > most_work) {
    return std::nullopt;
  }
  return pattern;
}

double& PatternedMatrix::at(Index i, Index j) {
  const auto [col, row] = std::minmax(i, j);
  const Index first = pattern.sparse();
  if (col >= first) {
    return tail(row - first, col - first);
  }
  const auto rows = pattern.rows.begin();
  return values[std::lower_bound(rows + pattern.starts[col],
                                 rows + pattern.starts[col + 1] - 1, row) -
                rows];
}

bool PatternedMatrix::factor(const Executor& executor) {
  for (Index col = 0; col < pattern.sparse(); ++col) {
    if (col % kColumnsPerPoll == 0) {
      executor.poll();
    }
    const Index start = pattern.starts[col];
    if (!(values[start] > 0 && std::isfinite(values[start]))) {
      return false;
    }
    values.segment(start, pattern.starts[col + 1] - start) /=
        std::sqrt(values[start]);
    for_pairs(*this, col, [&](Index a, Index b, double& entry) {
      entry -= values[a] * values[b];
    });
  }
  return cholesky(executor, tail, Vector::Zero(tail.rows()));
}

double PatternedMatrix::log_determinant() const {
  double total = tail.diagonal().array().log().sum();
  for (Index col = 0; col < pattern.sparse(); ++col) {
    total += std::log(values[pattern.starts[col]]);
  }
  return 2 * total;
}

void PatternedMatrix::solve(const Executor& executor, MatrixRef b) const {
  const Indices& starts = pattern.starts;
  executor.for_each(b.cols(), [&](Index k) {
    for (Index col = 0; col < pattern.sparse(); ++col) {
      b(col, k) /= values[starts[col]];
      for (Index a = starts[col] + 1; a < starts[col + 1]; ++a) {
        b(pattern.rows[a], k) -= values[a] * b(col, k);
      }
    }
  });
  solve_cholesky(executor, tail, b.bottomRows(tail.rows()));
  executor.for_each(b.cols(), [&](Index k) {
    for (Index col = pattern.sparse() - 1; col >= 0; --col) {
      for (Index a = starts[col] + 1; a < starts[col + 1]; ++a) {
        b(col, k) -= values[a] * b(pattern.rows[a], k);
      }
      b(col, k) /= values[starts[col]];
    }
  });
}

void PatternedMatrix::invert(const Executor& executor) {
  Matrix inverse;
  cholesky_inverse(executor, tail, inverse);
  tail = std::move(inverse);
  Vector sums;
  for (Index col = pattern.sparse() - 1; col >= 0; --col) {
    if (col % kColumnsPerPoll == 0) {
      executor.poll();
    }
    const Index first = pattern.starts[col] + 1;
    auto below = values.segment(first, pattern.starts[col + 1] - first);
    double& pivot = values[first - 1];
    below /= pivot;
    sums.setZero(below.size());
    for_pairs(*this, col, [&](Index a, Index b, double entry) {
      sums[b - first] += entry * values[a];
      sums[a - first] += a == b ? 0 : entry * values[b];
    });
    pivot = 1 / (pivot * pivot) + below.dot(sums);
    below = -sums;
  }
}

}  // namespace scrcd
