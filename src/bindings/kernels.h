// The `native_kernel` of a list that also has the points `x`.
#pragma once

#include "bindings/convert.h"
#include "kernels/kernel_term.h"

namespace scrcd::r {

bool is_sum(SEXP spec);
// For one that is not a sum, and for any.
KernelSettings kernel_settings(SEXP spec);
std::vector<KernelTerm> kernel_terms(SEXP spec);

}  // namespace scrcd::r
