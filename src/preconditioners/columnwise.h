#pragma once

#include <memory>
#include <utility>

#include "preconditioners/preconditioner.h"

namespace scrcd {

// Deals the right-hand sides out among several preconditioners.
class Columnwise : public Preconditioner {
 public:
  // `part` serves these sorted right-hand sides, and numbers them from 0.
  void add(Indices columns, std::shared_ptr<const Preconditioner> part) {
    parts_.emplace_back(std::move(columns), std::move(part));
  }

  Matrix apply(const Matrix& r, const Indices& columns) const override;

 private:
  std::vector<std::pair<Indices, std::shared_ptr<const Preconditioner>>> parts_;
};

}  // namespace scrcd
