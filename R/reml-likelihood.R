# The restricted likelihood of observations under a sum, and its slopes. With
# A = K + 1 / w and P its inverse without the linear terms, minus twice its
# logarithm, the `loss`, changes by trace(P dK) - y' P dK P y / sigma^2. Its
# curvature is the average information, which takes no trace.

# The observations `obs` have their `y` less the offset, the basis `Q` of their
# design, and `has_dispersion` unless sigma is 1.

# These two give the `loss`, and with `slopes` also what they take: `alpha`,
# `project(v)`, which is P v, and `image(kernel)`, which is K alpha and then one
# or more estimates of trace(P K). The exact one also has the images of the
# `derivatives` of some terms, along paths of one of their factors.
exact_evaluation <- function(obs, kernel, control, slopes) {
  check_memory(32 * length(obs$w)^2, "The likelihood", control = control)
  operator <- function(kernel, ridge) {
    as_operator(new_kernel_operator(obs$x, lifted_for(obs, kernel), ridge))
  }
  # Below this floor the matrix is singular to rounding.
  floor <- 1e-12 * lambda_unit(lifted_for(obs, kernel), obs$x, obs$w)
  dense <- native(cpp_dense_solve(
    operator(kernel, max(1, floor) / obs$w), cbind(obs$y, obs$Q), slopes,
    runtime(control)
  ))
  if (is.null(dense)) {
    return(list(loss = NaN))
  }
  found <- gls(dense$solved, obs$Q)
  S <- found$S
  P <- if (slopes) dense$inverse - S %*% tcrossprod(found$inverse, S)
  squares <- pmax(colSums(obs$y * found$alpha), 1e-300)
  if (obs$has_dispersion) squares <- degrees_left(obs) * log(squares)
  volume <- dense$log_determinant +
    c(determinant(crossprod(obs$Q, found$S))$modulus)
  list(
    loss = sum(squares + volume), alpha = found$alpha,
    project = function(v) P %*% v,
    image = function(kernel) {
      unlist(use.names = FALSE, native(cpp_image_and_trace(
        operator(kernel, 0), found$alpha, P, runtime(control)
      )))
    },
    derivatives = function(terms, factor, paths) {
      own <- factor_tangents(obs, factor, paths, control)
      native(cpp_derivative_images(
        operator(terms, 0), own$spec, own$tangents, found$alpha, P,
        runtime(control)
      ))
    }
  )
}

# The trace comes from the `probes`. There is no loss.
sampled_evaluation <- function(obs, kernel, control, probes) {
  own <- seq_len(ncol(obs$y))
  system <- list(
    x = obs$x, kernel = lifted_for(obs, kernel), lambda = 1,
    working_weights = obs$w
  )
  solve <- function(b, tol) {
    run <- posterior_solve(system, b, tol, control)
    if (!run$solution$converged && !is_out_of_time(control)) {
      warn_unless_converged(run$solution, "The variances may be poor.")
    }
    as.matrix(run$solution$x)
  }
  solved <- solve(cbind(obs$y, probes$left, obs$Q), 1e-4)
  found <- gls(solved, obs$Q)
  alpha <- found$alpha[, own, drop = FALSE]
  list(
    alpha = alpha,
    project = function(v) gls(cbind(solve(v, 1e-2), found$S), obs$Q)$alpha,
    image = function(kernel) {
      b <- cbind(alpha, probes$right)
      image <- kernel_cross(lifted_for(obs, kernel), obs$x, obs$x, b, control)
      c(image[, own], colSums(found$alpha[, -own] * image[, -own]))
    }
  )
}

degrees_left <- function(obs) observation_count(obs) - ncol(obs$Q)

# The `loss` at these values, its `gradient` and its `curvature`; and the
# `information` in them and in the logarithms of the noise's `variances`.
reml_slopes <- function(obs, space, values, control, probes) {
  if (is_out_of_time(control)) {
    return(NULL)
  }
  kernel <- space$at(values)
  found <- if (is_exact_size(obs)) {
    exact_evaluation(obs, kernel, control, TRUE)
  } else {
    sampled_evaluation(obs, kernel, control, probes)
  }
  images <- if (length(found$alpha) && !anyNA(found$alpha)) {
    derivative_images(found, space, values, control)
  }
  if (is.null(images)) {
    return(NULL)
  }
  responses <- ncol(obs$y)
  traces <- responses * images[-seq_along(obs$y), , drop = FALSE]
  variances <- rep(1, responses)
  if (obs$has_dispersion) {
    variances <- pmax(colSums(obs$y * found$alpha), 1e-300) / degrees_left(obs)
  }
  curvature <- 0
  shares <- matrix(0, length(values), responses)
  for (k in seq_len(responses)) {
    u <- rows_of(images, which(col(obs$y) == k))
    shares[, k] <- crossprod(u, found$alpha[, k]) / variances[k]
    curvature <- curvature + crossprod(u, found$project(u)) / variances[k]
  }
  information <- curvature <- (curvature + t(curvature)) / 2
  if (obs$has_dispersion) {
    own <- diag(degrees_left(obs), responses)
    information <- rbind(cbind(curvature, shares), cbind(t(shares), own))
    curvature <- curvature - tcrossprod(shares) / degrees_left(obs)
  }
  gradient <- colMeans(traces) - rowSums(shares)
  list(
    loss = found$loss, gradient = gradient,
    # The probes' variance, over that which the data give to the gradient. Far
    # from the maximum, it need only be small beside the gradient itself.
    probe_share = apply(traces, 2, stats::var) / nrow(traces) /
      (abs(2 * diag(curvature)) + gradient^2 / 4),
    curvature = curvature, information = information / 2, variances = variances
  )
}

is_exact_size <- function(obs) length(obs$w) <= small_system_rows
