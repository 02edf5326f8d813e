#pragma once

#include <stdexcept>
#include <string>

namespace scrcd {

// A fault in the user's input. R reads `kind` back from the front of the
// message, and makes it the class of the condition.
class Error : public std::runtime_error {
 public:
  Error(const std::string& kind, const std::string& message)
      : std::runtime_error(kind + ":" + message) {}
};

inline Error indefinite_error(const std::string& evidence) {
  return {
      "indefinite",
      "The matrix is indefinite, not positive semidefinite: " + evidence + "."};
}

}  // namespace scrcd
