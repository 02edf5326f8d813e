// Runs the core's kernel and matrix products on each instruction set of this
// processor, against the portable loops and against plain formulas.
#include <cmath>
#include <cstdio>
#include <string>

#include "kernels/kernel_products.h"

// RcppParallel reports through this function of R's.
extern "C" void REprintf(const char* /*format*/, ...) {}

namespace scrcd {

namespace {

constexpr double kDoubleError = 1e-13;
constexpr double kSingleError = 1e-5;

class Tally {
 public:
  // compute(executor) must be near both `plain` and the portable loops' result.
  template <typename Compute>
  void check(const std::string& what, const Matrix& plain, double tolerance,
             const Compute& compute) {
    const Matrix portable =
        compute(Executor(simd::baseline_loops(), 1, nullptr));
    const double allowed = tolerance * plain.cwiseAbs().maxCoeff();
    for (const simd::Loops* loops : simd::available_loops()) {
      const Matrix result = compute(Executor(*loops, 2, nullptr));
      ++count_;
      if (!((result - plain).array().abs() <= allowed).all() ||
          !((result - portable).array().abs() <= allowed).all()) {
        std::printf("%s: %s differs\n", loops->name, what.c_str());
        ++failures_;
      }
    }
  }

  int report() const {
    std::printf("%s: %d comparisons, %d failed\n",
                simd::select_loops("auto").name, count_, failures_);
    return failures_ > 0 ? 1 : 0;
  }

 private:
  int count_ = 0;
  int failures_ = 0;
};

double plain_entry(const KernelSettings& kernel, const Vector& x,
                   const Vector& z) {
  if (kernel.name == "polynomial") {
    return std::pow(kernel.scale * x.dot(z) + kernel.offset, kernel.degree);
  }
  const Vector gap = (x - z).cwiseQuotient(kernel.bandwidth);
  const double r = gap.norm();
  if (kernel.name == "gaussian") {
    return std::exp(-r * r / 2);
  }
  if (kernel.name == "matern_3/2") {
    return (1 + std::sqrt(3) * r) * std::exp(-std::sqrt(3) * r);
  }
  if (kernel.name == "matern_5/2") {
    return (1 + std::sqrt(5) * r + 5 * r * r / 3) * std::exp(-std::sqrt(5) * r);
  }
  return std::exp(kernel.name == "laplace_l1" ? -gap.lpNorm<1>() : -r);
}

// What use(tiles, out) leaves in an `out` of this many columns.
template <typename Real, typename Use>
auto on_tiles(const Kernel& kernel, const Matrix& points, Index cols, Use use) {
  return [&kernel, &points, cols, use](const Executor& executor) {
    const Indices all = index_range(points.cols());
    const PackedPoints<Real> left(executor, kernel, points, all, Side::rows);
    const PackedPoints<Real> right(executor, kernel, points, all, Side::cols);
    Matrix out = Matrix::Zero(points.cols(), cols);
    use(KernelTiles<Real>{executor, kernel, left, right}, out);
    return out;
  };
}

void check_kernel(Tally& tally, const KernelSettings& settings,
                  const Matrix& points) {
  const Index size = points.cols();
  const Kernel kernel(settings, points);
  const Matrix plain = Matrix::NullaryExpr(size, size, [&](Index i, Index j) {
    return plain_entry(settings, points.col(i), points.col(j));
  });
  const Matrix v = Matrix::Random(size, 3);
  const Matrix image = plain.lazyProduct(v);
  const auto fill = [](auto tiles, Matrix& out) { tiles.fill(out, Fill::all); };
  const auto whole = [&](auto tiles, Matrix& out) {
    tiles.add_product(v, out);
  };
  const auto half = [&](auto tiles, Matrix& out) {
    tiles.add_symmetric_product(v, out);
  };
  const std::string name = settings.name + ", " + std::to_string(points.rows());
  tally.check(name + " features, block", plain, kDoubleError,
              on_tiles<double>(kernel, points, size, fill));
  tally.check(name + " features, product", image, kDoubleError,
              on_tiles<double>(kernel, points, v.cols(), whole));
  tally.check(name + " features, symmetric product", image, kDoubleError,
              on_tiles<double>(kernel, points, v.cols(), half));
  tally.check(name + " features, rough product", image, kSingleError,
              on_tiles<float>(kernel, points, v.cols(), half));
}

// With a repeated point, a close pair, and a cluster far from the centre. From
// four features on, a large cluster makes its feature a wide one.
void check_kernels(Tally& tally, Index features, const Vector& bandwidth,
                   Index cluster) {
  Matrix points = Matrix::Random(features, 203);
  points.topRightCorner(1, cluster).array() += 30;
  points.col(1) = points.col(0);
  points.col(3) = points.col(2).array() + 1e-8;
  for (const char* name : {"gaussian", "laplace_l1", "matern_1/2", "matern_3/2",
                           "matern_5/2", "polynomial"}) {
    check_kernel(tally, {name, bandwidth, {}, 3, 0.5, 1}, points);
  }
}

void check_products(Tally& tally, Index cols) {
  const FloatMatrix floats = FloatMatrix::Random(211, 67);
  const FloatMatrix floats_stored = floats.transpose();
  const Matrix a = floats.cast<double>();
  const Matrix b = Matrix::Random(67, cols);
  const Matrix a_stored = a.transpose();
  const Matrix b_stored = b.transpose();
  const Matrix plain = a.lazyProduct(b);
  for (const Operand left :
       {Operand(a), Operand(a_stored.transpose()), Operand(floats),
        Operand(floats_stored.transpose())}) {
    for (const Operand right : {Operand(b), Operand(b_stored.transpose())}) {
      for (const Precision precision : {Precision::full, Precision::single}) {
        tally.check("a product of " + std::to_string(cols) + " columns", plain,
                    precision == Precision::full ? kDoubleError : kSingleError,
                    [&](const Executor& executor) {
                      Matrix c = Matrix::Zero(a.rows(), cols);
                      add_product(executor, c, left, right, Fill::all,
                                  precision);
                      return c;
                    });
      }
    }
  }
}

}  // namespace

}  // namespace scrcd

int main() {
  using scrcd::Vector;
  scrcd::Tally tally;
  for (const int features : {2, 9, 26}) {
    scrcd::check_kernels(tally, features, Vector::Constant(features, 2), 10);
    scrcd::check_kernels(tally, features, Vector::LinSpaced(features, 1, 3),
                         30);
  }
  for (const int cols : {1, 2, 3, 4, 7, 13, 53}) {
    scrcd::check_products(tally, cols);
  }
  return tally.report();
}
