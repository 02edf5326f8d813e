#pragma once

#include "kernels/kernel.h"

namespace scrcd {

// An order of the points (one a column) in which a panel's points are alike:
// they have the same levels of factors, so that the loops skip more zeros, and
// the far ones do not each cost a panel its expanded form. Empty where it would
// not pay.
Indices panel_order(const Kernel& kernel, const Matrix& points);

}  // namespace scrcd
