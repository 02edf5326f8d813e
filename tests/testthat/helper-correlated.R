# Correlated responses by dense algebra.

# Two responses of one field with opposite signs, of which `u` has gaps.
correlated_frame <- function(n, seen = 0.4, noise_correlation = 0) {
  d <- data.frame(a = runif(n), b = runif(n), t = rnorm(n), g = gl(8, 1, n))
  field <- sin(7 * d$a) * cos(4 * d$b)
  d$true_u <- 30 * field + 100
  d$true_v <- -field + 0.2 * d$a
  noise <- matrix(rnorm(2 * n), n) %*%
    chol(matrix(c(1, noise_correlation, noise_correlation, 1), 2))
  d$whole_u <- d$true_u + 6 * noise[, 1]
  d$u <- replace(d$whole_u, seq_len(n) > seen * n, NA)
  d$v <- d$true_v + 0.15 * noise[, 2]
  d
}

# The covariances of the `signal` and of the `noise` among all the values at the
# features x, response after response, by one member's parameters.
# `entries(kernel, x)` gives a term's matrix.
dense_fields <- function(member, x, entries, w = 1) {
  joint <- own_joint(member)
  count <- length(joint$scales)
  signal <- Reduce(`+`, Map(function(term, root) {
    design <- do.call(rbind, lapply(seq_len(count), function(k) {
      response_design(term, x, rep(k, nrow(x)), count)
    }))
    own <- entries(bare_term(term), x)
    kronecker(matrix(1, count, count), own) * tcrossprod(design %*% root)
  }, latent_terms(member$kernel, x), joint$roots))
  shared <- joint$shared %||% matrix(0, count, 1)
  noise <- diag(joint$fit$lambda, count) + tcrossprod(shared)
  units <- tcrossprod(rep(joint$fit$signal_sd * joint$scales, each = nrow(x)))
  list(
    signal = units * signal,
    noise = units * kronecker(noise, diag(1 / w, nrow(x)))
  )
}

# Co-kriging of the matrix `y` with the linear terms X: the `mean` and the
# `covariance` of the `signal`, or of whatever has the covariance `of`.
dense_cokriging <- function(fields, y, X = matrix(1, nrow(y)),
                            of = fields$signal) {
  seen <- which(!is.na(y))
  X <- kronecker(diag(ncol(y)), X)
  A <- (fields$signal + fields$noise)[seen, seen]
  V <- solve(t(X[seen, ]) %*% solve(A, X[seen, ]))
  beta <- V %*% t(X[seen, ]) %*% solve(A, y[seen])
  left <- y[seen] - X[seen, ] %*% beta
  gains <- t(solve(A, of[seen, ]))
  rest <- X - gains %*% X[seen, ]
  list(
    mean = matrix(X %*% beta + gains %*% left, nrow(y)), beta = c(beta), V = V,
    covariance = of - gains %*% of[seen, ] + rest %*% V %*% t(rest),
    deviance = c(determinant(A)$modulus) + sum(left * solve(A, left)),
    volume = -c(determinant(V)$modulus)
  )
}

# As dense_case(), for one response. Its gaps take the noise of their rows too.
dense_correlated_case <- function(case, member, x, entries) {
  w <- case$weights %||% rep(1, nrow(case$y))
  y <- as.matrix(case$y) - case$offset %||% 0
  y[w == 0, ] <- NA
  if (is.null(x)) member$kernel <- kernel_linear()
  fields <- dense_fields(member, x %||% case$x, entries, pmax(w, w == 0))
  X <- cbind(rep(1, nrow(y)), case$linear$t)
  # The rows of a precomputed kernel are new ones.
  is_filled <- c(is.na(y)) & !is.null(x)
  of <- fields$signal + fields$noise * rep(is_filled, each = length(y))
  dense_cokriging(fields, y, X, of)$mean[, member$column] + case$offset %||% 0
}
