# Data with groups and a season, and plain references for models of them.

grouped_frame <- function(n = 72) {
  frame <- data.frame(
    a = stats::rnorm(n), b = stats::runif(n, 1, 5), t = stats::runif(n, 0, 10),
    g = factor(rep_len(letters[1:6], n)), h = sample(4, n, replace = TRUE),
    f = factor(sample(c("u", "v", "w"), n, replace = TRUE)),
    day = as.Date("2020-01-01") + sample(400, n)
  )
  of_level <- function(levels) stats::rnorm(6)[as.integer(levels)]
  frame$y <- sin(frame$a) + of_level(frame$g) + of_level(frame$h) +
    frame$t * of_level(frame$g) / 4 + stats::rnorm(n, sd = 0.3)
  frame
}

same_level <- function(a, b = a) {
  outer(as.character(a), as.character(b), `==`) + 0
}

plain_gaussian <- function(a, b, bandwidth) {
  exp(-outer(as.double(a), as.double(b), `-`)^2 / (2 * bandwidth^2))
}

# Kriging with the covariance K + lambda / w and the trend X, or else around the
# weighted mean. `at()` gives the `mean` and `se` of functionals that have the
# covariances k with the rows, a `prior` variance and the trend's rows Z.
plain_posterior <- function(K, y, lambda, X = NULL, w = rep(1, length(y))) {
  A <- K + diag(lambda / w, length(y))
  inverse <- solve(A)
  count <- if (is.null(X)) 0 else ncol(X)
  V <- w %*% A %*% w / sum(w)^2
  if (count) V <- solve(t(X) %*% inverse %*% X)
  beta <- if (count) V %*% t(X) %*% inverse %*% y else sum(w * y) / sum(w)
  if (!count) X <- matrix(1, length(y))
  left <- drop(y - X %*% beta)
  s2 <- sum(left * inverse %*% left) / (length(y) - count)
  at <- function(k, prior, Z = matrix(1, nrow(k))) {
    gap <- Z - k %*% inverse %*% X
    variance <- prior - rowSums(k %*% inverse * k) + rowSums(gap %*% V * gap)
    list(
      mean = c(Z %*% beta + k %*% inverse %*% left),
      se = unname(sqrt(s2 * variance))
    )
  }
  list(at = at, s2 = s2, beta = c(beta))
}

# The rows of `new` follow the fit's own in K, which is among them all.
expect_posterior <- function(fit, K, y, new, X = NULL, ...) {
  own <- seq_along(y)
  trend <- if (is.null(X)) matrix(1, nrow(K)) else X
  posterior <- plain_posterior(
    K[own, own], y, fit$lambda, X[own, , drop = FALSE]
  )
  expected <- posterior$at(
    K[-own, own, drop = FALSE], diag(K)[-own], trend[-own, , drop = FALSE]
  )
  found <- stats::predict(fit, new, se.fit = TRUE, noise = "constant", ...)
  testthat::expect_equal(found$fit, expected$mean, tolerance = 1e-5)
  testthat::expect_equal(found$se.fit, expected$se, tolerance = 1e-5)
}
