# The posterior of each term of a model. A part is its `mean`, with a column for
# each response, and if wanted its `variance`, in units of the signal's.

# Equal rows of a term share one solve. NA where its own features are.
kernel_term_part <- function(posterior, term, z, needs_variance, control) {
  own <- z[, term_columns(term, z), drop = FALSE]
  complete <- which(stats::complete.cases(own))
  sites <- copy_groups(rows_of(own, complete))
  place <- replace(rep(NA_integer_, nrow(z)), complete, sites)
  z <- rows_of(z, complete[!duplicated(sites)])
  mean <- kernel_cross(term, z, posterior$x, posterior$alpha, control)
  list(
    mean = mean[place, , drop = FALSE],
    variance = if (needs_variance) {
      points <- list(x = z, design = matrix(0, nrow(z), 0))
      found <- over_scores(posterior, points, control, function(own, points) {
        kernel_term_variance(own, lifted_for(own, term), points$x, control)
      })
      count <- ncol(mean) / length(posterior$signal_sd)
      matrix(found, ncol = count)[place, , drop = FALSE]
    }
  )
}

kernel_term_variance <- function(posterior, term, z, control) {
  if (nrow(z) == 0) {
    return(double())
  }
  linear <- posterior$linear
  smoothed <- kernel_cross(term, z, posterior$x, linear$S, control)
  none <- matrix(0, nrow(z), ncol(posterior$design))
  variance <- if (has_few_effects(term, z)) effects_variance else exact_variance
  variance(posterior, z, control, term) +
    linear_variance(linear, none, smoothed)
}

# Do the levels of the rows z have fewer random effects than there are rows?
has_few_effects <- function(term, z) {
  effects <- term_effects(term, z)
  !is.null(effects) &&
    length(unique(effects$level)) * ncol(effects$loadings) < nrow(z)
}

# As exact_variance(), by a solve for each random effect of each level.
effects_variance <- function(posterior, z, control, term) {
  own <- term_effects(term, posterior$x)
  new <- term_effects(term, z)
  count <- ncol(new$loadings)
  variance <- rowSums(new$loadings^2)
  tol <- variance_tolerance(posterior, variance)
  rows_by_level <- split(seq_len(nrow(z)), new$level)
  size <- solves_at_once(posterior, control) / count
  for (batch in chunks(length(rows_by_level), size)) {
    k <- do.call(cbind, lapply(rows_by_level[batch], function(rows) {
      own$loadings * (own$level == new$level[rows[1]])
    }))
    solved <- variance_solve(posterior, k, tol, control)
    for (j in seq_along(batch)) {
      columns <- (j - 1) * count + seq_len(count)
      explained <- crossprod(
        solved$s[, columns], k[, columns] + solved$r[, columns]
      )
      rows <- rows_by_level[[batch[j]]]
      at <- new$loadings[rows, , drop = FALSE]
      variance[rows] <- variance[rows] - rowSums(at %*% explained * at)
    }
  }
  pmax(variance, 0)
}

# The term less its average over the training rows, with the variance at the
# rows `probed` of z for one `response`. The data hardly tell a curve's level
# from the intercept, and that doubt would hide what they say of its shape.
centred_term_part <- function(posterior, term, z, probed, response, control) {
  x <- posterior$x
  average <- kernel_cross(term, x, x, matrix(1 / nrow(x), nrow(x)), control)
  part <- list(mean = shift_columns(
    kernel_cross(term, z, x, posterior$alpha, control),
    -c(crossprod(average, posterior$alpha))
  ))
  if (length(probed)) {
    z <- rows_of(z, probed)
    k <- kernel_cross(term, x, z, NULL, control)
    prior <- kernel_diagonal(term, z) - 2 * colMeans(k) + mean(average)
    k <- k - c(average)
    if (is_coupled(posterior$response)) {
      mix <- score_mix(response, ncol(posterior$alpha))
      posterior <- with_lifted(posterior, control)$lifted
      k <- lifted_functional(posterior, kronecker(t(mix), k))
      prior <- prior * sum(mix^2)
    }
    none <- matrix(0, ncol(posterior$design), nrow(z))
    part$variance <- functional_variance(posterior, k, none, prior, control)
  }
  part
}

# As in predict.lm(), an intercept takes the linear terms' averages.
design_centre <- function(posterior) {
  posterior$has_intercept * colMeans(posterior$design)
}

term_constant <- function(posterior) {
  centre <- list(design = t(design_centre(posterior)), offset = 0)
  posterior$intercept + c(trend_scores(posterior, centre))
}

# Of the linear term that has these `columns` of the design.
linear_term_part <- function(posterior, columns, design, needs_variance) {
  design <- shift_columns(design, -design_centre(posterior))
  design[, -columns] <- 0
  list(
    mean = trend_scores(posterior, list(design = design, offset = 0)),
    variance = if (needs_variance) {
      over_scores(posterior, list(design = design), NULL, function(own, at) {
        linear_variance(own$linear, at$design, 0)
      })
    }
  )
}
