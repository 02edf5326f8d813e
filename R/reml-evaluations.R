# What a likelihood needs of the system A = K + 1 / w, in three ways: sparse for
# groups alone, dense for few rows, and else from probes. P is the inverse of A
# without the linear terms.

# The observations have their `y` less the offset, the basis `Q` of their
# design, `has_dispersion` unless sigma is 1, and their sparse `effects` if
# there are any. With those, the likelihood may be asked to be the `plain` one.

# It has `alpha`, which is P y; and if it is exact the `loss`, and the `volume`,
# which is the determinants' part of that. With `slopes` it also has
#   project(v)     P v
#   image(kernel)  K alpha, and then one or more estimates of trace(P K)
#   entries(i, j)  of P without linear terms, for rows of equal features
# or in place of the image, the `images(paths)` of the derivatives along some
# functions from a step to a kernel. The dense one has those of one factor's
# `derivatives` too.
evaluation <- function(obs, kernel, control, slopes, probes = NULL) {
  kernel <- lifted_for(obs, kernel)
  if (!is.null(obs[["effects"]])) {
    sparse_evaluation(obs, kernel, control)
  } else if (is_exact_size(obs)) {
    dense_evaluation(obs, kernel, control, slopes)
  } else {
    sampled_evaluation(obs, kernel, control, probes)
  }
}

is_exact_size <- function(obs) length(obs$w) <= small_system_rows

is_exact_likelihood <- function(obs) {
  is_exact_size(obs) || !is.null(obs[["effects"]])
}

is_restricted <- function(obs) !isTRUE(obs[["plain"]])

degrees_left <- function(obs) {
  observation_count(obs) - ncol(obs$Q) * is_restricted(obs)
}

# The result of gls() for A^-1 [y, Q], with the `loss` and the `volume`.
exact_loss <- function(obs, solved, log_determinant) {
  found <- gls(solved, obs$Q)
  found$squares <- squares <- pmax(colSums(obs$y * found$alpha), 1e-300)
  if (obs$has_dispersion) squares <- degrees_left(obs) * log(squares)
  found$volume <- log_determinant +
    is_restricted(obs) * c(determinant(crossprod(obs$Q, found$S))$modulus)
  c(found, loss = sum(squares + found$volume))
}

dense_evaluation <- function(obs, kernel, control, slopes) {
  check_memory(32 * length(obs$w)^2, "The likelihood", control = control)
  operator <- function(kernel, ridge = 0) {
    as_operator(new_kernel_operator(obs$x, kernel, ridge))
  }
  # Below this floor the matrix is singular to rounding.
  floor <- 1e-12 * lambda_unit(kernel, obs$x, obs$w)
  dense <- native(cpp_dense_solve(
    operator(kernel, max(1, floor) / obs$w), cbind(obs$y, obs$Q), slopes,
    runtime(control)
  ))
  if (is.null(dense)) {
    return(list(loss = NaN))
  }
  found <- exact_loss(obs, dense$solved, dense$log_determinant)
  P <- dense$inverse
  if (slopes && ncol(obs$Q)) {
    P <- P - found$S %*% tcrossprod(found$inverse, found$S)
  }
  c(found, list(
    project = function(v) P %*% v, entries = function(i, j) P[cbind(i, j)],
    image = function(terms) {
      unlist(use.names = FALSE, native(cpp_image_and_trace(
        operator(lifted_for(obs, terms)), found$alpha, P, runtime(control)
      )))
    },
    derivatives = function(terms, factor, paths) {
      own <- factor_tangents(obs, factor, paths, control)
      native(cpp_derivative_images(
        operator(lifted_for(obs, terms)), own$spec, own$tangents, found$alpha,
        P, runtime(control)
      ))
    }
  ))
}

sparse_evaluation <- function(obs, kernel, control) {
  w <- obs$w
  system <- sparse_system(obs$effects, obs$x, kernel, w, control)
  if (is.null(system)) {
    return(list(loss = NaN))
  }
  solved <- system$solve(cbind(obs$y, obs$Q))
  found <- exact_loss(obs, solved, system$log_determinant)
  delayedAssign("gains", w * system$gains(list(system$Z))[[1]])
  c(found, list(
    project = function(v) {
      solved <- system$solve(v)
      solved - found$S %*% (found$inverse %*% crossprod(obs$Q, solved))
    },
    entries = function(i, j) {
      w[i] * ((i == j) - rowSums(rows_of(system$Z, i) * rows_of(gains, j)))
    },
    images = function(paths) sparse_images(obs, system, found, gains, paths)
  ))
}

# Without `probes` it has only `alpha`.
sampled_evaluation <- function(obs, kernel, control, probes) {
  own <- seq_len(ncol(obs$y))
  system <- list(
    x = obs$x, kernel = kernel, lambda = 1, working_weights = obs$w
  )
  solve <- function(b, tol) {
    run <- posterior_solve(system, b, tol, control)
    if (!run$solution$converged && !is_out_of_time(control)) {
      warn_unless_converged(run$solution, "The variances may be poor.")
    }
    as.matrix(run$solution$x)
  }
  found <- gls(solve(cbind(obs$y, probes$left, obs$Q), 1e-4), obs$Q)
  alpha <- found$alpha[, own, drop = FALSE]
  probed <- found$alpha[, -own, drop = FALSE]
  list(
    alpha = alpha,
    project = function(v) gls(cbind(solve(v, 1e-2), found$S), obs$Q)$alpha,
    entries = function(i, j) {
      rowMeans(rows_of(probed, i) * rows_of(probes$right, j))
    },
    image = function(terms) {
      b <- cbind(alpha, probes$right)
      image <- kernel_cross(lifted_for(obs, terms), obs$x, obs$x, b, control)
      c(image[, own], colSums(probed * image[, -own]))
    }
  )
}
