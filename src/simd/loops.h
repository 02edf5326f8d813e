// The hot loops, as one table of functions for each instruction set. Nothing in
// this folder may use Eigen: its alignment depends on the compiler's target.
#pragma once

#include <cstddef>
#include <string>
#include <type_traits>
#include <vector>

#ifdef __x86_64__
#define SCRCD_HAS_AVX 1
#else
#define SCRCD_HAS_AVX 0
#endif

#if defined(__aarch64__) && defined(__ARM_NEON)
#define SCRCD_HAS_NEON 1
#else
#define SCRCD_HAS_NEON 0
#endif

namespace scrcd::simd {

using Index = std::ptrdiff_t;

// A tile of kernel entries stays in the L1 cache (18 kB), and each side is a
// multiple of every instruction set's panel width.
constexpr Index kTileRows = 96;
constexpr Index kTileCols = 24;
// radial_block() may write this many numbers past its entries.
constexpr Index kRadialSlack = 96;

// What is summed over the features of two points.
enum class Pairing {
  inner_product,  // x'z
  gaussian,       // -|x - z|^2 / 2
  squared_l2,     // the same, for a profile that takes its root
  l1              // |x - z|_1
};

// What turns that sum s into a kernel entry.
enum class Profile {
  exp2,       // 2^s
  decay,      // exp(-s)
  matern,     // (1 + linear r + quadratic r^2) exp(-r), r = sqrt(-2 s)
  polynomial  // (linear s + offset)^degree
};

struct Formula {
  Pairing pairing = Pairing::inner_product;
  Profile profile = Profile::polynomial;
  double linear = 0;
  double quadratic = 0;
  double offset = 0;
  int degree = 1;
  Index features = 0;
  // Differences of `exact` doubles are multiplied by these, one a feature.
  const double* weights = nullptr;
  bool equal_weights = false;
  // The expanded form errs by about eps |x|^2 sqrt(features) / 4. Below this
  // squared norm, that keeps entries right to 1e-13.
  double far_threshold = 0;
  // Features that span many bandwidths. They are left out of those norms and of
  // the inner products, and always enter by their differences.
  const int* wide = nullptr;
  Index wide_count = 0;
  // Features that hold the codes of levels have a weight of 0. Each adds its
  // number here to the sum of two points whose codes differ.
  const double* mismatches = nullptr;
  Index code_count = 0;
  // A block's entries are seen, not only summed: a Matern kernel's must then be
  // symmetric to the last bit, and exactly 1 for a repeated point.
  bool is_block = false;
};

// Matern 1/2 is not differentiable in the squared distance at 0, so it needs
// even the smallest distances to nearly all their digits.
inline bool has_cusp(const Formula& formula) {
  return formula.profile == Profile::matern && formula.linear == 0;
}

// With fewer, differences cost no more than the expanded form and its check.
constexpr Index kLeastCheckedFeatures = 8;

// May the loops use inner products, and so read `scaled` and `offsets`?
inline bool can_expand(const Formula& formula) {
  if (formula.pairing != Pairing::squared_l2) {
    return formula.pairing != Pairing::l1;
  }
  return !formula.is_block &&
         (!has_cusp(formula) || formula.features >= kLeastCheckedFeatures);
}

// Points in panels of equal width, stored as [panel][feature][point].
template <typename Real>
struct Panels {
  const Real* scaled;      // centred and scaled, for inner products
  const Real* exact;       // for differences: as given; floats are scaled
  const Real* offsets;     // -|scaled|^2 / 2 of each point
  const Real* remainders;  // floats only: what `offsets` leave of that
  const char* far;         // per panel: would the expanded form cancel?
  const int* nonzero;      // per panel: a count, then its non-zero features
  const Real* codes;       // of the levels, without the other features
};

// A column-major matrix, or part of one.
template <typename Stored>
struct SourceOf {
  const Stored* data;
  Index stride;
};

using Source = SourceOf<double>;

struct Target {
  double* data;
  Index stride;
};

// The part of a vector, and of its product, on a tile's rows or columns. Both
// reach to the end of a whole tile.
template <typename Real>
struct TileSide {
  const Real* values;
  double* sums;
};

// Pack a count x depth matrix (or its stored transpose) into panels.
template <typename Real>
struct Packers {
  void (*doubles)(Source from, bool transposed, Index count, Index depth,
                  Real* to);
  void (*floats)(SourceOf<float> from, bool transposed, Index count,
                 Index depth, Real* to);
};

// c += sign a b or c += sign a' b in double precision, unpacked: a is rows x
// cols, and b has only a few (`count`) columns.
template <typename Stored>
using NarrowProduct = void (*)(Index rows, Index cols, Index count, double sign,
                               SourceOf<Stored> a, Source b, Target c);

// The loops on panels of this precision.
template <typename Real>
struct PackedLoops {
  Index panel_rows;
  Index panel_cols;

  Packers<Real> pack_rows;
  Packers<Real> pack_cols;
  // c += sign a b' for one row panel a and one column panel b.
  void (*panel_product)(Index depth, const Real* a, const Real* b, double sign,
                        Target c);
  // Fills the first `count` columns of a tile with kernel entries.
  void (*kernel_tile)(const Formula& formula, const Panels<Real>& rows,
                      const Panels<Real>& cols, Index count, Real* tile);
  // Adds those columns times cols.values to rows.sums, and their transpose
  // times rows.values to cols.sums, unless that is null.
  void (*mirrored_product)(const Real* tile, Index count, TileSide<Real> rows,
                           TileSide<Real> cols);
};

struct Loops {
  const char* name;

  PackedLoops<double> doubles;
  PackedLoops<float> floats;

  NarrowProduct<double> multiply;
  NarrowProduct<double> multiply_transposed;
  NarrowProduct<float> multiply_floats;
  NarrowProduct<float> multiply_floats_transposed;
  // The kernel of `scale` times the Euclidean distances between unpacked points
  // (one a row), as a `height` x `width` matrix; `height` is a multiple of 8.
  void (*radial_block)(const Formula& formula, Index dimensions, double scale,
                       Source rows, Index height, Source cols, Index width,
                       double* out);

  template <typename Real>
  const PackedLoops<Real>& packed() const {
    if constexpr (std::is_same_v<Real, double>) {
      return doubles;
    } else {
      return floats;
    }
  }
};

const Loops& baseline_loops();
const Loops& neon_loops();
const Loops& avx2_loops();
const Loops& avx512_loops();

// The instruction sets that this processor runs, fastest first.
std::vector<const Loops*> available_loops();

// The named instruction set, or the fastest for "auto".
const Loops& select_loops(const std::string& name);

}  // namespace scrcd::simd
