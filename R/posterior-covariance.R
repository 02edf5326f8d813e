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
  check_memory(
    8 * nrow(z) * (6 * nrow(posterior$x) + 4 * nrow(z)),
    "The covariance of these points", "Take fewer of them.", control
  )
  linear <- posterior$linear
  left <- points$design %*% linear$map
  covariance <- prior <- influence <- 0
  if (!is.null(kernel)) {
    k <- kernel_cross(kernel, posterior$x, z, NULL, control)
    prior <- kernel_cross(kernel, z, z, NULL, control)
    tol <- min(variance_tolerance(posterior, diag(prior)), tol)
    solved <- variance_solve(posterior, k, tol, control)
    covariance <- prior - crossprod(solved$s, k + solved$r)
    influence <- solved$s
    left <- left - crossprod(k, linear$S)
  }
  shares <- tcrossprod(linear$covariance, left)
  covariance <- covariance + left %*% shares
  list(
    covariance = unname(covariance + t(covariance)) / 2,
    prior = diag(as.matrix(prior)), influence = influence + linear$S %*% shares
  )
}
