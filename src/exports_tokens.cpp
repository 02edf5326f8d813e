// A fit's token. To the user it is the integer 0, and it is saved, compared and
// printed as that. Unseen, it holds an owner, which R collects with the last
// copy of the fit; only such an object can have a finalizer.
#include <Rcpp.h>
// It needs the types that Rcpp.h brings.
#include <R_ext/Altrep.h>

#include <array>
#include <cstdio>

namespace {

R_altrep_class_t token_class;

R_xlen_t token_length(SEXP /*token*/) { return 1; }

void* token_data(SEXP token, Rboolean /*writable*/) {
  return INTEGER(R_altrep_data2(token));
}

}  // namespace

// [[Rcpp::init]]
void register_tokens(DllInfo* library) {
  token_class = R_make_altinteger_class("token", "scrcd", library);
  R_set_altrep_Length_method(token_class, token_length);
  R_set_altvec_Dataptr_method(token_class, token_data);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_new_token() {
  const Rcpp::RObject owner =
      R_MakeExternalPtr(nullptr, R_NilValue, R_NilValue);
  return R_new_altrep(token_class, owner, Rcpp::IntegerVector(1));
}

// A token that was saved and read is a plain value, and its own owner.
// [[Rcpp::export(rng = false)]]
SEXP cpp_token_owner(SEXP token) {
  return R_altrep_inherits(token, token_class) != 0 ? R_altrep_data1(token)
                                                    : token;
}

// [[Rcpp::export(rng = false)]]
std::string cpp_address(SEXP object) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%p", static_cast<void*>(object));
  return text.data();
}
