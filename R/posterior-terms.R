# The posterior of each term of a model. A part is its `mean`, with a column for
# each response, and if wanted its `variance`, in units of the signal's.

# Equal rows of a term share one solve. NA where its own features are.
kernel_term_part <- function(posterior, term, z, needs_variance, control) {
  own <- z[, term_columns(term, z), drop = FALSE]
  complete <- which(stats::complete.cases(own))
  sites <- copy_groups(rows_of(own, complete))
  place <- replace(rep(NA_integer_, nrow(z)), complete, sites)
  z <- rows_of(z, complete[!duplicated(sites)])
  points <- term_points(posterior, replace(z, is.na(z), 0))
  mean <- term_mean(posterior, term, points, control)
  list(
    mean = mean[place, , drop = FALSE],
    variance = if (needs_variance) {
      found <- posterior_variance(posterior, points, "exact", control, term)
      count <- ncol(mean) / length(posterior$signal_sd)
      matrix(found$variance, ncol = count)[place, , drop = FALSE]
    }
  )
}

# With nothing of the linear terms.
term_points <- function(posterior, z) {
  design <- matrix(0, nrow(z), ncol(posterior$design))
  list(x = z, design = design, offset = double(nrow(z)))
}

term_mean <- function(posterior, term, points, control) {
  posterior$intercept[] <- 0
  posterior_mean(posterior, points, control, term)
}

# The term less its average over the training rows, with the variance at the
# rows `probed` of z for one `response`. The data hardly tell a curve's level
# from the intercept, and that doubt would hide what they say of its shape.
centred_term_part <- function(posterior, term, z, probed, response, control) {
  x <- posterior$x
  mean_at <- function(z) {
    term_mean(posterior, term, term_points(posterior, z), control)
  }
  part <- list(mean = shift_columns(mean_at(z), -colMeans(mean_at(x))))
  if (!length(probed)) {
    return(part)
  }
  z <- rows_of(z, probed)
  c(part, posterior_covariance(posterior, function(posterior) {
    average <- kernel_cross(term, x, x, matrix(1 / nrow(x), nrow(x)), control)
    k <- kernel_cross(term, x, z, NULL, control)
    variance <- kernel_diagonal(term, z) - 2 * colMeans(k) + mean(average)
    k <- k - c(average)
    if (is_coupled(posterior$response)) {
      mix <- score_mix(response, ncol(posterior$alpha))
      posterior <- posterior$lifted
      k <- lifted_functional(posterior, kronecker(t(mix), k))
      variance <- variance * sum(mix^2)
    }
    list(k = k, variance = variance, design = term_points(posterior, z)$design)
  }, control))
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
  points <- list(design = design, offset = double(nrow(design)))
  list(
    mean = trend_scores(posterior, points),
    variance = if (needs_variance) {
      posterior_variance(posterior, points, "exact", NULL, NULL)$variance
    }
  )
}
