# Posterior variances given only each point's neighbours and a few pivots. They
# are upper bounds, and tight ones unless the fit averages over very many rows.

# Of growing cost: the neighbours of a group, of each member, and its size.
neighbourhoods <- list(
  list(neighbours = 250, each = 30, group_size = 32),
  list(neighbours = 600, each = 80, group_size = 16),
  list(neighbours = 1000, each = 300, group_size = 8),
  list(neighbours = 2000, each = 700, group_size = 4)
)

affordable_sizes <- function(K, control) {
  bytes <- vapply(neighbourhoods, function(size) {
    rows <- min(K$n, 200 + size$neighbours + size$each * size$group_size)
    operator_bytes(K) + 8 * 400 * K$n + 16 * rows^2 * runtime(control)$threads
  }, double(1))
  neighbourhoods[bytes <= memory_budget(control, max(bytes))]
}

# `K` is the fit's kernel operator, and z holds the kernel's coordinates.
local_variance <- function(posterior, K, z, pivots, size, control) {
  settings <- c(size, list(
    y = matrix(0, K$n, 0), inverse_weights = 1 / posterior$working_weights,
    ridges = posterior$lambda, anchors = pivots
  ))
  found <- native(
    cpp_local_posterior(K, z, settings, timed_session(control, 1))
  )
  if (is.null(found)) {
    warn("not_converged", "`max_seconds` left no time for standard errors.")
  }
  found[[1]]$variances %||% rep(NA_real_, nrow(z))
}

# The bounds are too large by much the same share, which the probes show.
bound_excess <- function(variance, probes) {
  excess <- stats::median(variance[probes$rows] / probes$exact, na.rm = TRUE)
  max(1, excess[is.finite(excess)])
}

debiased <- function(variance, probes) variance / bound_excess(variance, probes)

# The `index` of the least size that is good on the probes, and its `error`.
# `first` has the variances of the first size. A probe is tried among its own
# group, as it will be.
least_size <- function(at, z, first, sizes, probes, control) {
  errors <- probe_error(debiased(first, probes), probes)
  for (size in sizes[-1]) {
    if (min(errors) <= 0.025) break
    groups <- nearby_blocks(z, size$group_size, control)
    is_probed <- vapply(groups, function(rows) any(rows %in% probes$rows), NA)
    trial <- first
    trial[unlist(groups[is_probed])] <- at(unlist(groups[is_probed]), size)
    errors <- c(errors, probe_error(debiased(trial, probes), probes))
  }
  # Where a larger size gains little, it is not spent on all the rows.
  chosen <- which(errors <= max(0.025, 1.3 * min(errors)))[1]
  list(index = chosen, error = errors[chosen])
}

probe_error <- function(variance, probes) {
  max(0, abs(sqrt(variance[probes$rows] / probes$exact) - 1), na.rm = TRUE)
}
