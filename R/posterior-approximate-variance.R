# Posterior variances that cost little for each row, in units of the signal
# variance.

# An estimator is plain data, so that a store can keep it. It has either the
# `maps` of a low-rank form, or the `size` of a neighbourhood and the `excess`
# of its bounds; and in both cases the numbers of some rows, as `pivots`.
estimated_variance <- function(posterior, estimator, z, control) {
  if (!is.null(estimator[["maps"]])) {
    return(low_rank_variance(posterior, z, control, estimator))
  }
  local_variance(
    posterior, new_kernel_operator(posterior$x, posterior$kernel),
    kernel_coordinates(posterior$kernel, z, control), estimator$pivots,
    estimator$size, control
  ) / estimator$excess
}

# `build()`, or what an earlier call built under this name.
kept_estimate <- function(posterior, name, control, build) {
  # A limit may make it worse than it need be.
  name <- paste0(name, control$max_memory)
  with_store(posterior, control, function(store) {
    found <- store$estimates[[name]]
    if (is.null(found)) {
      found <- build()
      if (!is_out_of_time(control)) store$estimates[[name]] <- found
    }
    found
  })
}

low_rank_estimator <- function(posterior, control) {
  kept_estimate(posterior, "low_rank", control, function() {
    K <- as_operator(new_kernel_operator(posterior$x, posterior$kernel))
    ridge <- pmax(posterior_ridge(posterior), 1e-12)
    # The factor in C++ and in R, and six square matrices.
    bytes <- function(rank) operator_bytes(K) + 8 * rank * (2 * K$n + 6 * rank)
    most <- min(K$n, most_variance_rank)
    budget <- memory_budget(control, bytes(most))
    rank <- max(1, largest_fitting(bytes, budget, most))
    check_memory(bytes(rank), "The approximate standard error", budget = budget)
    diagonal <- K$diagonal %||% kernel_diagonal(posterior$kernel, posterior$x)
    tol <- 0.1 * min(ridge) / sum(diagonal)
    approx <- rounded_cholesky(K, rank, control, tol, quiet = FALSE)
    list(pivots = approx$pivots, maps = native(
      cpp_posterior_maps(diagonal, approx, ridge, runtime(control))
    ))
  })
}

# For K ~ F F' + D, with f the row that z would have in F, the variance is
# k(z, z) - |f|^2 + f' (I + F' (D + ridge)^-1 F)^-1 f.
low_rank_variance <- function(posterior, z, control, estimator) {
  pivots <- posterior$x[estimator$pivots, , drop = FALSE]
  variance <- as.double(kernel_diagonal(posterior$kernel, z))
  for (rows in chunks(nrow(z), 2^22 / max(1, nrow(pivots)))) {
    squares <- lapply(estimator$maps, function(map) {
      strip <- z[rows, , drop = FALSE]
      rowSums(kernel_cross(posterior$kernel, strip, pivots, map, control)^2)
    })
    variance[rows] <- pmax(variance[rows] - squares$prior, 0) +
      squares$posterior
  }
  variance
}

# Ten rows from the least variance to the largest, with their exact variances.
variance_probes <- function(posterior, z, variance, control) {
  rows <- order(variance)[evenly_spaced(nrow(z), 10)]
  exact <- exact_variance(posterior, rows_of(z, rows), control)
  list(rows = rows, exact = exact)
}

# The trace error at the largest rank, if it goes on falling as it began.
final_trace_error <- function(approx) {
  later <- approx$factor[, -seq_len(ncol(approx$factor) / 2), drop = FALSE]
  before <- approx$trace_error + sum(later^2) / nrow(later)
  doublings <- log2(most_variance_rank / max(1, ncol(approx$factor)))
  approx$trace_error * (approx$trace_error / max(before, 1e-300))^doublings
}

# These give the `variance` at z, its `error` on the probes, and an `estimator`.
checked_low_rank <- function(posterior, z, control, probes = NULL) {
  estimator <- low_rank_estimator(posterior, control)
  variance <- low_rank_variance(posterior, z, control, estimator)
  probes <- probes %||% variance_probes(posterior, z, variance, control)
  list(
    variance = variance, error = probe_error(variance, probes),
    estimator = estimator
  )
}

# The low-rank form suits a fast decay, and the local one a slow decay. The
# likelier goes first, and the other only if that one is poor.
better_variance <- function(posterior, z, K, sizes, control) {
  pilot <- kept_estimate(posterior, "pilot", control, function() {
    settings <- list(rank = 200, tol = 0, method = "accelerated")
    approx <- pivoted_cholesky(K, settings, control, seed = 1, quiet = TRUE)
    list(pivots = approx$pivots, trace_error = final_trace_error(approx))
  })
  points <- kernel_coordinates(posterior$kernel, z, control)
  at <- function(rows, size) {
    own <- points[rows, , drop = FALSE]
    local_variance(posterior, K, own, pilot$pivots, size, control)
  }
  first <- at(seq_len(nrow(z)), sizes[[1]])
  probes <- variance_probes(posterior, z, first, control)
  good <- 0.04
  low_rank <- NULL
  if (pilot$trace_error < stats::median(probes$exact) / 4) {
    low_rank <- checked_low_rank(posterior, z, control, probes)
    if (low_rank$error <= good) {
      return(low_rank)
    }
  }
  places <- kernel_places(posterior$kernel, z, control)
  local <- least_size(at, places, first, sizes, probes, control)
  if (is.null(low_rank) && local$error > good) {
    low_rank <- checked_low_rank(posterior, z, control, probes)
  }
  # A large size on all the rows takes minutes: it has to be clearly better.
  if (!is.null(low_rank) && low_rank$error <= 1.3 * local$error) {
    return(low_rank)
  }
  size <- sizes[[local$index]]
  if (local$index > 1) first <- at(seq_len(nrow(z)), size)
  excess <- bound_excess(first, probes)
  list(
    variance = first / excess, error = probe_error(first / excess, probes),
    estimator = list(pivots = pilot$pivots, size = size, excess = excess)
  )
}

approximate_variance <- function(posterior, z, control) {
  sizes <- NULL
  if (has_bandwidth(main_kernel(posterior$kernel)) &&
    nrow(posterior$x) > most_variance_rank) {
    K <- new_kernel_operator(posterior$x, posterior$kernel)
    sizes <- affordable_sizes(K, control)
  }
  if (length(sizes)) {
    better_variance(posterior, z, K, sizes, control)
  } else {
    checked_low_rank(posterior, z, control)
  }
}

# To check so few rows of a large fit would be to solve for them all. So they
# take the estimator that ten training rows chose and checked, which is kept.
# A training row and a new one differ little to it.
few_rows_variance <- function(posterior, z, control) {
  found <- kept_estimate(posterior, "few_rows", control, function() {
    rows <- rows_of(posterior$x, evenly_spaced(nrow(posterior$x), 10))
    found <- approximate_variance(posterior, rows, control)
    # The store has those already.
    if (!is.null(found$estimator[["maps"]])) found$estimator <- NULL
    found
  })
  estimator <- found[["estimator"]] %||% low_rank_estimator(posterior, control)
  found$variance <- estimated_variance(posterior, estimator, z, control)
  found
}

checked_approximate_variance <- function(posterior, z, control) {
  is_few <- nrow(z) < 10 && nrow(posterior$x) > most_variance_rank
  estimate <- if (is_few) few_rows_variance else approximate_variance
  found <- estimate(posterior, z, control)
  if (found$error > 0.25) {
    warn(
      "approximate", "The approximate standard errors are off by up to ",
      round(100 * found$error), "% on the rows checked. Use ",
      "`se_method = \"exact\"`."
    )
  }
  found
}
