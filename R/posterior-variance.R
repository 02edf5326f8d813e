# Posterior variances, in units of the signal variance.

# Of the whole function, or of the term of it that has this `kernel`.
exact_variance <- function(posterior, z, control, kernel = posterior$kernel) {
  priors <- as.double(kernel_diagonal(kernel, z))
  columns_of <- function(rows) {
    kernel_cross(kernel, posterior$x, rows_of(z, rows), NULL, control)
  }
  if (is_lifted(posterior$kernel)) control$cluster <- NULL
  is_job <- nrow(z) > 0 && is.null(control$cluster) &&
    min(posterior_ridge(posterior)) > 0
  found <- if (is_job) {
    order <- nearby_order(kernel, z, control)
    tryCatch(
      job_variances(posterior, priors, columns_of, order, control),
      scrcd_error_indefinite = function(error) NULL
    )
  }
  pmax(found %||% solved_variances(posterior, priors, columns_of, control), 0)
}

# For any system, and on a cluster. `columns_of(rows)` gives the kernel between
# the training rows and those points.
solved_variances <- function(posterior, priors, columns_of, control) {
  tol <- variance_tolerance(posterior, priors)
  for (rows in chunks(length(priors), solves_at_once(posterior, control))) {
    solved <- variance_solve(posterior, columns_of(rows), tol, control)
    priors[rows] <- priors[rows] - solved$explained
  }
  priors
}

# So that r'A^-1 r, at most |r|^2 / lambda, is far below lambda itself.
variance_tolerance <- function(posterior, prior) {
  tol <- 1e-2 * min(posterior_ridge(posterior)) /
    (sqrt(nrow(posterior$x)) * max(prior, 1e-300))
  max(min(tol, 1e-6), 1e-12)
}

solves_at_once <- function(posterior, control) {
  min(2^22, memory_budget(control) / 1000) / nrow(posterior$x)
}

# With `s` the solver's answer to A s = k and `r` its residual, the `explained`
# variance k's + s'r errs only by r'A^-1 r, and only towards a larger variance.
variance_solve <- function(posterior, k, tol, control) {
  run <- posterior_solve(posterior, k, tol, control)
  is_solved <- isTRUE(run$solution$residual <= 1e-6)
  if (!is_solved) {
    warn_unless_converged(run$solution, "The standard errors are too large.")
  }
  s <- run$solution$x
  # `max_seconds` may have left no time for the residual.
  r <- run$residual
  if (!length(r)) r <- k - operator_apply(posterior_operator(posterior), s)
  list(s = s, r = r, explained = colSums(s * (k + r)), is_solved = is_solved)
}

# Of the `values` of linear functionals. Where the prior's `variance` is NA, it
# is what the noise alone gives to the estimate.
functional_variance <- function(posterior, values, control) {
  kernel <- values$k
  solved <- variance_solve(posterior, kernel, 1e-8, control)
  linear <- posterior$linear
  left <- linear_rows_of(posterior, values) - crossprod(kernel, linear$S)
  variance <- values$variance - solved$explained + linear_variance(linear, left)
  influence <- solved$s + tcrossprod(linear_influence(linear), left)
  # The posterior variance is never below this one, which an unfinished solve
  # would understate.
  of_noise <- colSums(influence^2 * posterior_ridge(posterior))
  least <- if (solved$is_solved) of_noise else NA
  list(variance = pmax(variance, least, na.rm = TRUE), influence = influence)
}

# What the linear terms add to the variance of some linear functionals of the
# fit. Each has a row of what the kernel has `left` of those terms.
linear_variance <- function(linear, left) {
  pmax(0, rowSums((left %*% linear$covariance) * left))
}

# Do the levels of the rows z have fewer random effects than there are rows?
has_few_effects <- function(term, z) {
  effects <- if (length(term[["terms"]]) == 1) term_effects(term, z)
  !is.null(effects) &&
    length(unique(effects$level)) * ncol(effects$loadings) < nrow(z)
}

# As exact_variance(), by a solve for each random effect of each level.
effects_variance <- function(posterior, z, control, term) {
  own <- term_effects(term, posterior$x)
  new <- term_effects(term, z)
  count <- ncol(new$loadings)
  variance <- rowSums(new$loadings^2)
  tol <- variance_tolerance(posterior, variance)
  rows_by_level <- split(seq_len(nrow(z)), new$level)
  size <- solves_at_once(posterior, control) / count
  for (batch in chunks(length(rows_by_level), size)) {
    k <- do.call(cbind, lapply(rows_by_level[batch], function(rows) {
      own$loadings * (own$level == new$level[rows[1]])
    }))
    solved <- variance_solve(posterior, k, tol, control)
    for (j in seq_along(batch)) {
      columns <- (j - 1) * count + seq_len(count)
      explained <- crossprod(
        solved$s[, columns], k[, columns] + solved$r[, columns]
      )
      rows <- rows_by_level[[batch[j]]]
      at <- new$loadings[rows, , drop = FALSE]
      variance[rows] <- variance[rows] - rowSums(at %*% explained * at)
    }
  }
  pmax(variance, 0)
}

# A column for each response, from one variance for all or from one for each.
score_errors <- function(posterior, variance) {
  errors <- outer(sqrt(c(variance)), posterior$signal_sd)
  matrix(errors, ncol = ncol(posterior$alpha))
}

# Among the responses.
signal_covariance <- function(posterior) {
  if (length(posterior$signal_sd) == 1) {
    return(matrix(posterior$signal_sd^2))
  }
  products <- crossprod(posterior$alpha, centred_responses(posterior))
  slopes <- if (is_centred(posterior)) 0 else ncol(posterior$linear$map)
  covariance <- (products + t(products)) / 2 /
    (observation_count(posterior) - slopes)
  `diag<-`(unname(covariance), posterior$signal_sd^2)
}

# For a system of one score.
point_variance <- function(system, points, control, kernel) {
  is_complete <- is_complete_point(points)
  points <- subset_rows(points, is_complete)
  z <- points$x
  own <- if (is.null(kernel) || nrow(z) == 0) {
    0
  } else if (has_few_effects(kernel, z)) {
    effects_variance(system, z, control, kernel)
  } else {
    exact_variance(system, z, control, kernel)
  }
  left <- linear_rows_of(system, points)
  if (!is.null(kernel)) {
    left <- left - kernel_cross(kernel, z, system$x, system$linear$S, control)
  }
  variance <- rep(NA_real_, length(is_complete))
  replace(variance, is_complete, own + linear_variance(system$linear, left))
}
