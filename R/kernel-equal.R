# 1 for two rows whose features are all equal, and else 0: the part of the noise
# that such rows share. It is a group whose level is a hash of the row.

# The variance of each term that is this kernel, and 0 for the others.
shared_variances <- function(kernel) {
  vapply(kernel[["terms"]], function(term) {
    is_shared <- vapply(kernel$factors[term$factors], kernel_method, NA,
      name = "is_shared_noise"
    )
    term$variance * any(is_shared)
  }, double(1))
}

has_shared_noise <- function(kernel) any(shared_variances(kernel) > 0)

# How many observations say something of the variance. An exact copy would pull
# it down, and so narrow the intervals of the rows that have no twin.
informative_count <- function(obs, kernel) {
  if (!has_shared_noise(kernel)) {
    return(observation_count(obs))
  }
  max(copy_groups(cbind(copy_groups(obs$x), obs$y)))
}

# As a list of the `kernel` without the terms that compare hashes, and the
# `rest` if there is one.
split_hashed <- function(kernel) {
  shared <- which(vapply(kernel[["terms"]], function(term) {
    any(vapply(kernel$factors[term$factors], kernel_method, NA, "is_hashed"))
  }, NA))
  if (!length(shared)) {
    return(list(kernel = kernel))
  }
  lapply(list(kernel = -shared, rest = shared), sum_of_terms, kernel = kernel)
}

# Effects and relevance move a feature, which would make those terms jump.
without_hashed <- function(kernel) {
  parts <- split_hashed(kernel)
  kernel <- parts$kernel
  if (is.null(parts[["rest"]])) {
    return(kernel)
  }
  first <- kernel$factors[[1]]
  is_plain <- length(kernel$factors) == 1 && is.null(first[["on"]]) &&
    identical(term_variances(kernel), 1)
  if (is_plain) first else kernel
}

row_hashes <- function(x) cbind(native(cpp_row_hashes(x)))

equal_kernel_methods <- list(
  is_code = TRUE, is_shared_noise = TRUE, is_hashed = TRUE,
  format = function(kernel) "equal rows",
  can_match = function(kernel, name) TRUE,
  takes_new_features = function(kernel, columns) TRUE,
  coordinates = function(kernel, x, control = NULL) row_hashes(x),
  cross = function(kernel, x, z, v, control) {
    group_kernel_methods$cross(kernel, row_hashes(x), row_hashes(z), v, control)
  },
  diagonal = function(kernel, x) rep(1, nrow(x))
)

# The same for the features that say where a station is: its own level.
station_kernel_methods <- list(
  parent = "equal", is_shared_noise = FALSE, format = format_settings
)
