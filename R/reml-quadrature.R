# Laplace's approximation understates the variance of groups that have only a
# few events or small counts. With one effect for each level of a single group,
# the likelihood is a product of integrals in one dimension, and Gauss and
# Hermite's rule around each mode gives them almost exactly.

# The `nodes` and `masses` for a standard normal, by Golub and Welsch's method.
normal_rule <- function(count) {
  jacobi <- matrix(0, count, count)
  jacobi[row(jacobi) == col(jacobi) + 1] <- sqrt(seq_len(count - 1))
  parts <- eigen(jacobi, symmetric = TRUE)
  list(nodes = parts$values, masses = parts$vectors[1, ]^2)
}

quadrature_rule <- normal_rule(25)

# The nodes lie far out, where a link such as the identity has no valid mean.
has_quadrature <- function(mode) {
  obs <- mode$obs
  reach <- 20 * link_units(obs$response)$eta
  is.null(obs[["is_laplace"]]) && ncol(obs$y) <= 2 &&
    identical(ncol(obs[["effects"]]$design), 1L) &&
    all(is.finite(row_deviances(obs, mode$eta - reach))) &&
    all(is.finite(row_deviances(obs, mode$eta + reach)))
}

# NULL unless it applies. For each level: the `gains` in the logarithm of its
# likelihood; and at each node the `shifts` of its effect from the `mode`, and
# their posterior `masses`. Each row has its `level` and its `loading`. Of two
# classes' effects, only one `direction` counts.
group_quadrature <- function(mode, dispersion) {
  if (!has_quadrature(mode)) {
    return(NULL)
  }
  obs <- mode$obs
  level <- copy_groups(obs$effects$pattern$places[seq_along(obs$w)])
  loading <- c(obs$effects$design) * effects_root(obs$effects, mode$kernel)[1]
  is_pair <- is_coupled(obs$response)
  direction <- if (is_pair) c(-1, 1) / sqrt(2) else 1
  weights <- if (is_pair) (mode$rows$x[, -1] %*% direction)^2 else mode$rows$w
  sums <- rowsum(level, x = cbind(
    loading * cbind(mode$alpha) %*% direction, loading^2 * weights
  ))
  rule <- quadrature_rule
  found <- list(
    level = level, loading = loading, direction = direction,
    mode = unname(sums[, 1]),
    shifts = outer(sqrt(dispersion / (1 + unname(sums[, 2]))), rule$nodes)
  )
  least <- row_deviances(obs, mode$eta)
  rises <- over_nodes(found, mode$eta, function(eta, k) {
    row_deviances(obs, eta) - least
  })
  rises <- rowsum(rises, level) + found$shifts * (found$shifts + 2 * found$mode)
  masses <- exp(shift_columns(
    -rises / (2 * dispersion), log(rule$masses) + rule$nodes^2 / 2
  ))
  totals <- rowSums(masses)
  c(found, list(gains = log(totals), masses = masses / totals))
}

# A column `of(eta, k)` for each node k.
over_nodes <- function(nodes, eta, of) {
  vapply(seq_len(ncol(nodes$shifts)), function(k) {
    shifts <- nodes$loading * nodes$shifts[nodes$level, k]
    of(eta + drop_single(outer(shifts, nodes$direction)), k)
  }, nodes$loading)
}

# The slope of a marginal likelihood is the posterior mean of the slope with the
# effects known. NULL without `nodes`.
quadrature_gradient <- function(mode, nodes, dispersion) {
  if (is.null(nodes)) {
    return(NULL)
  }
  obs <- mode$obs
  weighted <- function(of) {
    over_nodes(nodes, mode$eta, function(eta, k) {
      masses <- nodes$masses[nodes$level, k]
      replace(masses * of(eta), masses == 0, 0)
    })
  }
  slopes <- weighted(function(eta) {
    c(cbind(linearise(obs, eta)$gradient) %*% nodes$direction) / dispersion
  })
  by_effect <- rowsum(nodes$loading * slopes, nodes$level)
  squares <- sum(nodes$masses * (nodes$mode + nodes$shifts)^2)
  count <- sum(mode$kinds == "family")
  by_family <- vapply(seq_len(count), function(k) {
    ends <- vapply(c(-1e-3, 1e-3), function(step) {
      moved <- moved_family(obs, step * (seq_len(count) == k))
      own <- known_dispersion(moved$response)
      rise <- sum(weighted(function(eta) row_deviances(moved, eta))) -
        sum(row_deviances(moved, mode$eta))
      (rise + squares) / own + length(nodes$mode) * log(own) -
        2 * total_log_density(moved, mode$eta)
    }, double(1))
    diff(ends) / 2e-3
  }, double(1))
  by_variance <- -sum(by_effect * (nodes$mode + nodes$shifts))
  c(
    by_variance[any(mode$kinds == "kernel")],
    -2 * max(nodes$direction) * crossprod(mode$Q, rowSums(slopes)), by_family
  )
}
