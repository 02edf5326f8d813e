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
  variance <- at(sizes, seq_len(nrow(points$x)))
  count <- min(10, ceiling(length(variance) / 8))
  rows <- order(variance)[evenly_spaced(length(variance), count)]
  # Sizes that have settled leave little for an exact solve to find.
  excess <- if (sizes$left > 0.05 && can_solve(system, sizes, variance)) {
    exact <- point_variance(
      prepared_posterior(system, control), subset_rows(points, rows), control,
      system$kernel
    )
    list(seen = sqrt(variance[rows] / exact) - 1, unseen = 0)
  } else {
    excess_over_more(variance, rows, sizes, sites, at)
  }
  found <- without_excess(variance, rows, excess)
  replace(found, "error", found$error + sampling_error(index))
}

# Would a few exact variances cost less than each `variance` together did? They
# take up to a hundred passes over the kernel. Lifted classes have no such kind.
can_solve <- function(system, sizes, variance) {
  each <- sizes$neighbours^2 * (sizes$neighbours / 6 + sizes$rank / 2)
  pass <- nrow(system$x)^2 / 2 * (ncol(system$x) + 20)
  identical(system[["kind"]], "exact") && length(variance) * each > 100 * pass
}

# The share by which the errors at some `rows` are too large: what is `seen`
# with as many more neighbours as cost what all the points did, and the `unseen`
# rest, if it falls as one over them. `at(sizes, rows)` gives variances.
excess_over_more <- function(variance, rows, sizes, sites, at) {
  growth <- max(2, (length(variance) / length(rows))^(1 / 3))
  most <- min(floor(growth * sizes$neighbours), 4000)
  more <- at(replace(sizes, "neighbours", most), rows)
  seen <- sqrt(variance[rows] / more) - 1
  share <- sizes$neighbours / (most - sizes$neighbours) * (most < sites)
  list(seen = seen, unseen = share * pmax(seen, 0, na.rm = TRUE))
}

# Each `variance` without the `excess` that its size has among these `rows`.
without_excess <- function(variance, rows, excess) {
  shown <- 1 + pmax(excess$seen + excess$unseen, 0, na.rm = TRUE)
  logs <- log(pmax(variance, 1e-300))
  logs <- logs - stats::median(logs[rows])
  slope <- stats::cov(logs[rows], shown) / stats::var(logs[rows])
  if (length(rows) < 5 || !is.finite(slope)) slope <- 0
  ratios <- stats::median(shown - slope * logs[rows]) + slope * logs
  ratios <- pmin(pmax(ratios, min(shown)), max(shown))
  list(
    variance = variance / ratios^2,
    error = max(abs(shown / ratios[rows] - 1) + excess$unseen / ratios[rows])
  )
}
