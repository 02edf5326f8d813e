# For random signs z and any symmetric R, (P R z)' K (R^-1 z) estimates
# trace(P K). With R the root of A, 16 probes add a quarter of a standard error
# to the estimates. With R = I they can add far more, if the terms are large and
# unlike. So R is the root of a low-rank form of A, as good as it has to be.

probe_ranks <- c(100, 500)

# The `left` probes R z and the `right` ones R^-1 z.
trace_probes <- function(obs, kernel = NULL, rank = 0, control = NULL) {
  left <- right <- fixed_signs(length(obs$w), 16)
  roots <- sqrt(obs$w)
  if (rank > 0) {
    K <- as_operator(new_kernel_operator(obs$x, lifted_for(obs, kernel)))
    size <- min(rank, affordable_rank(K, NULL, 3, control))
    factor <- roots * rounded_cholesky(K, size, control, 1e-10)$factor
    across <- t(factor)
    spectrum <- eigen(row_products(across, across, control), symmetric = TRUE)
    along <- crossprod(spectrum$vectors, row_products(across, t(left), control))
    # (I + F F')^p is I + F V ((1 + d)^p - 1) / d V' F', for F'F = V d V'.
    power <- function(p) {
      d <- pmax(spectrum$values, 1e-10)
      inner <- spectrum$vectors %*% (expm1(p * log1p(d)) / d * along)
      row_products(factor, t(inner), control)
    }
    left <- left + power(0.5)
    right <- right + power(-0.5)
  }
  list(rank = rank, left = left / roots, right = right * roots)
}

fixed_signs <- function(rows, columns) {
  uniform <- with_seed_attribute(unlikely_seed, stats::runif(rows * columns))
  matrix(sign(uniform - 0.5), rows)
}

# The result of `slopes_with(probes)`, with those. They stay the same from step
# to step, so that the steps can settle, unless they add over half the
# estimates' variance.
checked_slopes <- function(obs, kernel, control, probes, slopes_with) {
  if (is.null(probes) && !is_exact_likelihood(obs)) probes <- trace_probes(obs)
  slopes <- slopes_with(probes)
  higher <- probe_ranks[probe_ranks > probes$rank]
  if (length(higher) && any(slopes$probe_share > 0.5, na.rm = TRUE)) {
    probes <- trace_probes(obs, kernel, higher[1], control)
    return(checked_slopes(obs, kernel, control, probes, slopes_with))
  }
  if (!is.null(slopes)) c(slopes, list(probes = probes))
}

# The variance of the `traces`, over that which the data give to the gradient.
# Far from the maximum, it need only be small beside the gradient itself.
probe_share <- function(traces, gradient, curvature) {
  if (NROW(traces) > 1) {
    apply(traces, 2, stats::var) / nrow(traces) /
      (abs(2 * curvature) + gradient^2 / 4)
  }
}

warn_of_noisy_probes <- function(slopes) {
  errors <- sqrt(max(0, slopes$probe_share, na.rm = TRUE))
  if (errors > 1) {
    warn(
      "approximate", "The random probes of the likelihood may have moved its ",
      "estimates by ", format(errors, digits = 2), " standard errors."
    )
  }
}
