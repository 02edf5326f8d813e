# The joint posterior of the function at several points, in units of the signal
# variance. It takes a solve for each point.

# Of the whole function, or of the linear terms plus the part of it that has
# this `kernel`; NULL for none.
point_covariance <- function(posterior, points, control, kernel) {
  covariance_parts(posterior, points, control, kernel)$covariance
}

# Also the `prior` variances, and the `influence` of each training row on each
# point. `tol` bounds that of the solves.
covariance_parts <- function(posterior, points, control, kernel, tol = 1e-8) {
  z <- points$x
  check_covariance_memory(posterior, nrow(z), control)
  values <- list(design = points$design)
  if (!is.null(kernel)) {
    values$k <- kernel_cross(kernel, posterior$x, z, NULL, control)
    values$prior <- kernel_cross(kernel, z, z, NULL, control)
  }
  value_covariance(posterior, values, control, tol)
}

check_covariance_memory <- function(posterior, count, control) {
  check_memory(
    8 * count * (6 * nrow(posterior$x) + 4 * count),
    "The covariance of these points", "Take fewer of them.", control
  )
}

# The same for any linear `values` of the fit. Each has a row of the `design`.
# Those with a part in the kernel come first, and have their `prior` covariance,
# and a column of `k`: their covariance with the training rows.
value_covariance <- function(posterior, values, control, tol = 1e-8) {
  linear <- posterior$linear
  left <- values$design %*% linear$map
  covariance <- matrix(0, nrow(left), nrow(left))
  influence <- matrix(0, nrow(posterior$x), nrow(left))
  prior <- values[["prior"]] %||% matrix(0)
  if (!is.null(values[["k"]])) {
    k <- values$k
    own <- seq_len(ncol(k))
    tol <- min(variance_tolerance(posterior, diag(prior)), tol)
    solved <- variance_solve(posterior, k, tol, control)
    covariance[own, own] <- prior - crossprod(solved$s, k + solved$r)
    influence[, own] <- solved$s
    left[own, ] <- left[own, ] - crossprod(k, linear$S)
  }
  shares <- tcrossprod(linear$covariance, left)
  covariance <- covariance + left %*% shares
  list(
    covariance = unname(covariance + t(covariance)) / 2,
    prior = diag(prior), influence = influence + linear$S %*% shares
  )
}
