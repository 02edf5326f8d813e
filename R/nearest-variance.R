# `se_method = "approximate"`, for an exact posterior.

# Otherwise the exact variances are no dearer, or the only ones.
has_approximate_variance <- function(posterior, points) {
  nrow(posterior$x) > most_exact_variance_rows &&
    !is.null(local_kernel(posterior$kernel)) && any(is_complete_point(points))
}

# As posterior_variance(), of the whole kernel.
approximate_variance <- function(posterior, points, control, mixes) {
  control$cluster <- NULL
  error <- NULL
  at <- function(system, points, of) {
    rows <- is_complete_point(points)
    found <- checked_variance(system, subset_rows(points, rows), control)
    error <<- found$error
    replace(rep(NA_real_, length(rows)), rows, found$variance)
  }
  variance <- over_nearest_scores(posterior, points, control, at, mixes)
  if (error > 0.25) {
    warn(
      "approximate", "The approximate standard errors may be off by ",
      round(100 * error), "%. Use `se_method = \"exact\"`."
    )
  }
  list(sd = score_errors(posterior, variance), error = error)
}

# The `variance` at complete points, and the relative `error` that its root is
# taken to have.
checked_variance <- function(system, points, control) {
  index <- kept_index(system, control)
  sites <- length(index$first)
  at <- function(sizes, rows) {
    own <- with_sizes(system, NULL, control, sizes)
    c(nearest_values(subset_rows(points, rows), own, own$kernel, TRUE, control))
  }
  probes <- rows_of(points$x, scattered_rows(nrow(points$x), 40))
  gap <- function(own, better) {
    sqrt(mean(pmax((sqrt(own / better) - 1)^2, 0, na.rm = TRUE)))
  }
  # The errors of the effects are dear, and hardly depend on the sizes.
  given_effects <- function(sizes) {
    model <- with_sizes(system, NULL, control, sizes)$parts$models[[1]]
    local <- local_weights(index, model, probes, index$kernel, control)
    local_variances(local)
  }
  ladders <- size_ladders(sites, most = 1600)
  sizes <- climbed_sizes(ladders, sites, given_effects, gap, 0.01, control)
  found <- without_excess(at(sizes, seq_len(nrow(points$x))), sizes, sites, at)
  replace(found, "error", found$error + sampling_error(index))
}

# Each `variance` is too large, by a share that falls about as one over the
# neighbours. Up to ten points show it, with as many more of those as cost what
# the others did together. `at(sizes, rows)` gives their variances.
without_excess <- function(variance, sizes, sites, at) {
  count <- min(10, ceiling(length(variance) / 8))
  rows <- order(variance)[evenly_spaced(length(variance), count)]
  growth <- max(2, (length(variance) / count)^(1 / 3))
  most <- min(floor(growth * sizes$neighbours), 4000)
  more <- at(replace(sizes, "neighbours", most), rows)
  seen <- pmax(sqrt(variance[rows] / more) - 1, 0, na.rm = TRUE)
  unseen <- seen * sizes$neighbours / (most - sizes$neighbours) * (most < sites)
  excess <- 1 + stats::median(seen + unseen)
  list(
    variance = variance / excess^2,
    error = max(abs((1 + seen + unseen) / excess - 1) + unseen / excess)
  )
}
