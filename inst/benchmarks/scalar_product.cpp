// The loop that the package's kernel product is measured against: one thread,
// every entry, std::exp. For .C(); `x` holds one point in each column.
#include <cmath>
#include <cstddef>

extern "C" void scalar_product(const double* x, const int* features,
                               const int* count, const double* bandwidth,
                               const double* v, double* out) {
  const std::ptrdiff_t p = *features;
  const double gain = -0.5 / (*bandwidth * *bandwidth);
  for (std::ptrdiff_t i = 0; i < *count; ++i) {
    double sum = 0;
    for (std::ptrdiff_t j = 0; j < *count; ++j) {
      double distance = 0;
      for (std::ptrdiff_t k = 0; k < p; ++k) {
        const double gap = x[i * p + k] - x[j * p + k];
        distance += gap * gap;
      }
      sum += std::exp(gain * distance) * v[j];
    }
    out[i] = sum;
  }
}
