# The joint posterior of a fit from pivots and neighbours. A prediction's error
# has independent parts: what the neighbours miss of the kernel's remainder, and
# the errors of the pivots' coefficients, of the effects and of the linear
# terms.

nearest_covariance <- function(posterior, functionals, control) {
  if (is_coupled(posterior$response)) {
    return(class_covariance(posterior, functionals, control))
  }
  values <- functionals(posterior)
  left <- basis_rows(posterior, values)
  model <- posterior$nearest$models[[1]]
  estimate <- value_estimates(
    with_mean_as_term(posterior), values[names(values) != "k"]
  )
  covariance <- matrix(0, nrow(left), nrow(left))
  influence <- matrix(0, nrow(posterior$x), nrow(left))
  if (length(values[["sets"]])) {
    found <- kernel_functionals(posterior, values, control)
    own <- seq_len(nrow(found$smoothed))
    responses <- seq_len(ncol(estimate))
    estimate[own, ] <- estimate[own, ] + found$smoothed[, responses]
    left[own, ] <- left[own, ] - found$smoothed[, -responses]
    covariance[own, own] <- found$covariance
    influence[, own] <- found$influence
  }
  covariance <- unname(covariance + left %*% tcrossprod(model$covariance, left))
  list(
    estimate = estimate, influence = influence, values = values,
    sd = outer(sqrt(pmax(diag(covariance), 0)), posterior$signal_sd),
    covariance = if (is.null(values[["variance"]])) {
      signal_covariance(posterior) %x% (covariance + t(covariance)) / 2
    }
  )
}

# Of the `sets` of the values: what the model has `smoothed`, the `covariance`
# given the linear terms, and the `influence` of the near rows.
kernel_functionals <- function(posterior, values, control) {
  parts <- nearest_parts(posterior, control)
  index <- parts$index
  model <- parts$models[[1]]
  errors <- kept_effects_errors(posterior, parts, 1, control)
  sums <- side_by_side(lapply(values$sets, function(set) {
    summed_weights(index, model, set, errors, control)
  }))
  near <- sums$weights
  covariance <- crossprod(near * sqrt(model$noise)) + crossprod(sums$loadings) +
    crossprod(sums$errors) / max(1, nrow(sums$errors))
  sites <- which(rowSums(near != 0) > 0)
  x <- rows_of(index$x, index$first[sites])
  remainder <- remainder_covariance(
    index, values$sets, x, rows_of(near, sites), control
  ) - crossprod(model$core %*% sums$loadings)
  covariance <- covariance + replace(remainder, is.na(remainder), 0)
  shares <- model$precisions * model$noise[index$sites]
  list(
    smoothed = t(sums$smoothed), covariance = covariance,
    influence = shares * rows_of(near, index$sites)
  )
}

# The prior covariance of what the `near` weights at the features x miss of the
# `sets`. NA for the slopes of a rough kernel, where it is infinite, and for an
# average of very many points. Their error is then that of the noise alone.
remainder_covariance <- function(index, sets, x, near, control) {
  product <- function(kernel, x, z, v) kernel_cross(kernel, x, z, v, control)
  covariance <- matrix(NA_real_, ncol(near), ncol(near))
  if (nrow(x) > most_averaged_rows) {
    return(covariance)
  }
  covariance[] <- crossprod(near, product(index$kernel, x, x, near))
  last <- 0
  for (set in sets) {
    z <- set$points()
    v <- set[["weights"]] %||% diag(nrow(z))
    own <- last + seq_len(ncol(v))
    last <- max(last, own)
    kernel <- local_kernel(set$kernel)
    if (isTRUE(set[["is_rough"]]) || nrow(z) > 2 * most_averaged_rows) {
      covariance[own, ] <- covariance[, own] <- NA
    } else if (!is.null(kernel)) {
      across <- crossprod(near, product(kernel, x, z, v))
      covariance[, own] <- covariance[, own] - across
      covariance[own, ] <- covariance[own, ] - t(across)
      covariance[own, own] <- covariance[own, own] +
        crossprod(v, product(kernel, z, z, v))
    }
  }
  covariance
}

# For a `set` of functionals, a column each: the sums over its points of the
# `weights` of the sites, of the `loadings`, and of two smoothers.
summed_weights <- function(index, model, set, errors, control) {
  z <- set$points()
  v <- set[["weights"]] %||% diag(nrow(z))
  sums <- list(weights = 0, loadings = 0, smoothed = 0, errors = 0)
  order <- nearby_order(index$kernel, z, control)
  over_strips(order, model, control, function(rows, control) {
    local <- local_weights(index, model, rows_of(z, rows), set$kernel, control)
    own <- rows_of(v, rows)
    weights <- matrix(0, length(index$first), ncol(v))
    for (k in seq_len(ncol(v))) {
      used <- own[, k] != 0
      sites <- c(local$rows[, used])
      each <- scale_columns(local$weights[, used, drop = FALSE], own[used, k])
      weights[unique(sites), k] <- rowsum(c(each), sites, FALSE)
    }
    drawn <- own[, 0, drop = FALSE]
    if (!is.null(errors)) drawn <- smoothed(local, errors)
    sums <<- Map(`+`, sums, list(
      weights, local$loadings %*% own, crossprod(smoothed(local, model), own),
      crossprod(drawn, own)
    ))
    cbind(rows)
  })
  sums
}
