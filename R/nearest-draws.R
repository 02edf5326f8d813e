# Draws of the errors of a posterior from pivots and neighbours; see
# nearest-joint.R.

# At a signal variance of 1, with the `kernels` of posterior_errors(). Where a
# point `is_noise_only`, the remainder's own error is left out.
nearest_errors <- function(posterior, points, count, kernels, is_noise_only,
                           control) {
  parts <- nearest_parts(posterior, control)
  index <- parts$index
  model <- parts$models[[1]]
  z <- points$x
  normals <- function(rows) matrix(stats::rnorm(rows * count), rows, count)
  left <- basis_rows(posterior, points)
  errors <- matrix(0, nrow(z), count)
  if (!is.null(kernels[["kernel"]])) {
    local <- local_weights(index, model, z, kernels$kernel, control)
    responses <- seq_len(ncol(model$left) - ncol(left))
    left <- left - smoothed(local, model)[, -responses, drop = FALSE]
    sites <- unique(c(model$pivots, local$rows))
    near <- local[c("loadings", "weights")]
    near$rows <- array(match(local$rows, sites), dim(local$rows))
    prior <- local_draws(
      index, sites, z, kernels$kernel, count, min(model$noise) / length(sites),
      control
    )
    at_pivots <- rows_of(prior$training, seq_along(model$pivots))
    if (length(at_pivots)) at_pivots <- forwardsolve(local$lower, at_pivots)
    remainder <- prior$new - smoothed(near, list(
      coefficients = crossprod(model$core, at_pivots), means = prior$training
    ))
    of_noise <- smoothed(near, list(
      coefficients = normals(length(model$pivots)),
      means = normals(length(sites)) * sqrt(model$noise[sites])
    ))
    errors <- remainder * (!is_noise_only) + of_noise +
      group_errors(index, model, local, z, count, control)
  }
  if (!is.null(kernels[["rest"]])) {
    errors <- errors +
      training_and_new_draws(kernels$rest, z, NULL, count, 0, control)$training
  }
  if (!ncol(left)) {
    return(errors)
  }
  root <- psd_factor(model$covariance, 0)
  errors + left %*% root %*% normals(ncol(root))
}

# From the prior: the local kernel at some `sites`, and what a `part` of the
# kernel has of it at the features z.
local_draws <- function(index, sites, z, part, count, negligible, control) {
  x <- rows_of(index$x, index$first[sites])
  own <- part_variances(index$whole, part)
  is_local <- !seq_along(own) %in% effects_places(index$whole)
  drawn <- function(variances, z) {
    terms <- which(is_local & variances > 0)
    if (!length(terms)) {
      return(list(training = 0, new = 0))
    }
    kernel <- index$whole
    if (is_sum(kernel)) {
      kernel <- sum_of_terms(with_variances(kernel, variances), terms)
    }
    training_and_new_draws(kernel, x, z, count, negligible, control)
  }
  prior <- drawn(own, z)
  others <- drawn(term_variances(as_sum(index$whole)) - own, NULL)
  replace(prior, "training", list(prior$training + others$training))
}

# Those of the effects. A new level has its prior's.
group_errors <- function(index, model, local, z, count, control) {
  if (is.null(index[["effects"]])) {
    return(0)
  }
  known <- smoothed(local, effects_errors(index, model, control, count))
  design <- local[["effects"]]
  if (is.null(design)) {
    return(known)
  }
  anew <- effects_design(index$whole, z)
  anew$loadings <- design$loadings * (design$places > design$count)
  known +
    effects_at(anew, matrix(stats::rnorm(anew$count * count), anew$count))
}

# `count` columns, with the rows of each response or class in turn.
stacked_errors <- function(posterior, points, count, kernels, is_noise_only,
                           control) {
  over_nearest_scores(posterior, points, control, function(own, points, of) {
    do.call(rbind, lapply(posterior$signal_sd, function(sd) {
      sd * nearest_errors(
        own, points, count, lapply(kernels, of), is_noise_only, control
      )
    }))
  })
}

nearest_draws <- function(posterior, points, count, control, divide = NULL) {
  columns <- count * ncol(posterior$alpha)
  if (nrow(points$x) == 0) {
    return(matrix(0, 0, columns))
  }
  kernels <- posterior["kernel"]
  if (!is.null(divide)) kernels <- divide(posterior$kernel)
  errors <- stacked_errors(posterior, points, count, kernels, FALSE, control)
  matrix(errors, ncol = columns)
}

# Always from draws, unless it is of the linear terms alone.
nearest_factor <- function(posterior, points, parts, count, control) {
  part <- parts(posterior$kernel)
  if (is.null(part) && !is_coupled(posterior$response)) {
    return(kronecker(
      psd_factor(signal_covariance(posterior), 0),
      linear_factor(posterior, points)
    ))
  }
  count <- count %||% 1000
  with_seed_attribute(1, stacked_errors(
    posterior, points, count, part["kernel"], part$is_noise_only %||% FALSE,
    control
  )) / sqrt(count)
}
