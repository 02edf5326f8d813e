# The rows of a fit, ready for the search of neighbours. Rows that the kernel
# cannot tell apart become one site, so that copies do not crowd out the rest.
# Random effects are set aside, since the rows of a level need not be near.

# NULL if the kernel runs in R, or has only random effects.
local_kernel <- function(kernel) {
  if (!is_compiled(kernel) || has_only_effects(kernel)) {
    return(NULL)
  }
  places <- effects_places(kernel)
  if (length(places)) sum_of_terms(kernel, -places) else kernel
}

# Among the terms of the kernel.
effects_places <- function(kernel) {
  which(vapply(kernel[["terms"]], is_effects_term, NA, kernel))
}

# It has the `whole` kernel and the local `kernel`; the site of each row as
# `sites`, and the `first` row of each; their `pointer` in C++, with its
# `bytes`; and the `effects`.
nearest_index <- function(x, whole, control) {
  kernel <- local_kernel(whole)
  columns <- term_columns(kernel, x)
  sites <- copy_groups(if (length(columns) < ncol(x)) x[, columns] else x)
  first <- which(!duplicated(sites))
  width <- ncol(kernel_coordinates(kernel, rows_of(x, 1), control))
  bytes <- 8 * length(first) * (2 * width + 12)
  check_memory(2 * bytes, "The search for neighbours", control = control)
  # In strips, since a metric copies its features several times.
  points <- matrix(0, length(first), width)
  for (own in chunks(length(first), 2^20 / width)) {
    points[own, ] <- kernel_coordinates(kernel, rows_of(x, first[own]), control)
  }
  collect_before(bytes)
  spec <- kernel_spec(kernel, points)
  list(
    whole = whole, kernel = kernel, x = x, sites = sites, first = first,
    pointer = native(cpp_nearest_index(spec, runtime(control))), bytes = bytes,
    effects = effects_design(whole, x)
  )
}

site_sums <- function(index, values) {
  if (length(index$first) == length(index$sites)) {
    return(cbind(values, deparse.level = 0))
  }
  unname(rowsum(values, index$sites))
}

site_means <- function(index, values, w) {
  if (length(index$first) == length(index$sites)) {
    return(values)
  }
  site_sums(index, w * values) / c(site_sums(index, w))
}

# RPCholesky's, among some of the sites. They are fewer than `rank` if those
# leave nothing of the kernel.
pivot_rows <- function(index, rank, control) {
  if (rank == 0) {
    return(integer())
  }
  # Other samples of the rows are not to be mostly pivots.
  rows <- rev(index$first)[scattered_rows(length(index$first), 2000 + 8 * rank)]
  K <- as_operator(new_kernel_operator(rows_of(index$x, rows), index$kernel))
  control$max_seconds <- Inf
  rows[rounded_cholesky(K, min(rank, K$n), control, 1e-8)$pivots]
}

# In the store of a posterior or a system.
kept_index <- function(system, control, index = NULL) {
  kept_estimate(system, "index", control, function() {
    index %||% nearest_index(system$x, system$kernel, control)
  })
}
