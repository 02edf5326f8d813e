# The softmax model by dense algebra. Scores are stacked class by class.

plain_softmax <- function(scores) exp(scores) / rowSums(exp(scores))

draw_classes <- function(scores) {
  drawn <- apply(exp(scores), 1, function(odds) sample(ncol(scores), 1, , odds))
  factor(letters[drawn], letters[seq_len(ncol(scores))])
}

# Three classes, with a smooth effect of `a` and a linear one of `t`.
class_frame <- function(n) {
  d <- data.frame(a = stats::runif(n, -2, 2), t = stats::rnorm(n))
  d$scores <- cbind(2 * sin(2 * d$a), d$t, 1 - d$a^2)
  replace(d, "y", list(draw_classes(d$scores)))
}

# Each class has a process of covariance K / lambda, and each but the first has
# coefficients for X. K and X may go on to new rows after those of y. Gives the
# `scores` at the mode, less their row means, with their `covariance`; that of
# the coefficients `b`; and the Laplace `evidence` at those coefficients.
dense_classes <- function(K, X, y, lambda, w = rep(1, length(y)), offset = 0) {
  count <- nlevels(y)
  Y <- diag(count)[y, ]
  spectrum <- eigen(K / lambda, TRUE)
  root <- t(t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0)))
  all <- cbind(diag(count) %x% root, diag(count)[, -1] %x% X)
  is_random <- seq_len(ncol(all)) <= count * nrow(K)
  seen <- all[rep(seq_len(nrow(K)) <= length(y), count), ]
  u <- double(ncol(all))
  for (step in 1:25) {
    scores <- matrix(all %*% u, ncol = count) + offset
    P <- plain_softmax(scores[seq_along(y), ])
    stacked <- do.call(rbind, lapply(1:count, function(k) diag(P[, k])))
    W <- diag(c(w * P)) - stacked %*% (w * t(stacked))
    H <- crossprod(seen, W %*% seen) + diag(is_random + 0)
    u <- u + solve(H, crossprod(seen, c(w * (Y - P))) - is_random * u)
  }
  centred <- ((diag(count) - 1 / count) %x% diag(nrow(K))) %*% all
  list(
    scores = scores - rowMeans(scores), b = u[!is_random],
    covariance = centred %*% solve(H, t(centred)),
    b_covariance = solve(H)[!is_random, !is_random],
    evidence = sum(w * Y * log(P)) - sum(u[is_random]^2) / 2 -
      c(determinant(H[is_random, is_random])$modulus) / 2
  )
}

log_loss <- function(shares, y) -mean(log(shares[cbind(seq_along(y), y)]))
