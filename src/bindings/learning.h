#pragma once

#include "bindings/convert.h"
#include "models/learner.h"

namespace scrcd::r {

// From the list that R's learner_spec() makes. It views R's memory.
Learner learner(SEXP spec);
// Its parameters, each term's metric, and the noise.
Rcpp::List learned(const Learner& learner);

}  // namespace scrcd::r
