# The joint posterior of the function at several points, in units of the signal
# variance. It takes a solve for each point.

# Of the whole function, or of the linear terms plus the part of it that has
# this `kernel`; NULL for none.
point_covariance <- function(posterior, points, control,
                             kernel = posterior$kernel) {
  z <- points$x
  check_memory(
    8 * nrow(z) * (5 * nrow(posterior$x) + 4 * nrow(z)),
    "The covariance of these points", "Take fewer of them.", control
  )
  linear <- posterior$linear
  left <- points$design %*% linear$map
  covariance <- 0
  if (!is.null(kernel)) {
    k <- kernel_cross(kernel, posterior$x, z, NULL, control)
    prior <- kernel_cross(kernel, z, z, NULL, control)
    tol <- min(variance_tolerance(posterior, diag(prior)), 1e-8)
    solved <- variance_solve(posterior, k, tol, control)
    covariance <- prior - crossprod(solved$s, k + solved$r)
    left <- left - crossprod(k, linear$S)
  }
  covariance <- covariance + left %*% linear$covariance %*% t(left)
  unname(covariance + t(covariance)) / 2
}
