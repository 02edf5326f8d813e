# How many features each term of a blueprint gives, and of what kind.

coding_kinds <- function(blueprint) vapply(blueprint$codings, `[[`, "", "kind")

# For each term, `combine()` of the `values` of its variables.
over_terms <- function(blueprint, values, combine) {
  terms <- blueprint$terms
  is_product <- lengths(terms) > 1
  result <- values[vapply(terms, `[`, double(1), 1)]
  result[is_product] <- unlist(lapply(terms[is_product], function(term) {
    combine(values[term])
  }))
  result
}

# How many columns each variable gives.
variable_widths <- function(blueprint) {
  codings <- blueprint$codings
  widths <- vapply(codings, `[[`, double(1), "width")
  is_dummy <- column_roles(coding_kinds(blueprint)) == "dummy"
  widths[is_dummy] <- lengths(lapply(codings[is_dummy], `[[`, "levels"))
  widths
}

# How many features each term gives.
term_widths <- function(blueprint) {
  over_terms(blueprint, variable_widths(blueprint), prod)
}

term_roles <- function(blueprint) {
  over_terms(blueprint, column_roles(coding_kinds(blueprint)), function(roles) {
    if (all(roles == "dummy")) "dummy" else "number"
  })
}

# For each feature: see column_roles().
feature_roles <- function(blueprint) {
  rep(term_roles(blueprint), term_widths(blueprint))
}
