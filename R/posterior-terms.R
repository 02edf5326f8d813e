# The posterior of each term of a model. A term has its `mean`, with a column
# for each response, and if wanted its `sd`.

# For each term of the posterior's kernel, its `kernel` and the `part` that it
# is. The first also takes those terms of a member that have no namesake.
kernel_terms <- function(posterior) {
  terms <- separate_terms(posterior$kernel)
  Map(function(term, place) {
    list(kernel = term, part = function(kernel) {
      labels <- names(separate_terms(kernel))
      own <- which(c(1, match(labels[-1], names(terms), 1)) == place)
      if (!length(own)) {
        return(with_variances(term, 0))
      }
      if (is_sum(kernel)) sum_of_terms(kernel, own) else kernel
    })
  }, terms, seq_along(terms))
}

# Equal rows of a term share one solve. NA where its own features are.
kernel_term_values <- function(posterior, term, z, needs_sd, control) {
  own <- z[, term_columns(term$kernel, z), drop = FALSE]
  complete <- which(stats::complete.cases(own))
  sites <- copy_groups(rows_of(own, complete))
  place <- replace(rep(NA_integer_, nrow(z)), complete, sites)
  z <- rows_of(z, complete[!duplicated(sites)])
  points <- term_points(posterior, replace(z, is.na(z), 0))
  values <- list(mean = posterior_mean(posterior, points, control, term$part))
  if (needs_sd) {
    found <- posterior_variance(posterior, points, "exact", control, term$part)
    values$sd <- found$sd
  }
  lapply(values, function(own) own[place, , drop = FALSE])
}

# With nothing of the linear terms.
term_points <- function(posterior, z) {
  design <- matrix(0, nrow(z), ncol(posterior$design))
  list(x = z, design = design, offset = double(nrow(z)), constant = 0)
}

# The term less its average over the training rows, with the `sd` at the rows
# `probed` of z for one `response`. The data hardly tell a curve's level from
# the intercept, and that doubt would hide what they say of its shape.
centred_term_values <- function(posterior, term, z, probed, response, control) {
  x <- posterior$x
  x <- rows_of(x, scattered_rows(nrow(x), most_banded_rows))
  mean_at <- function(z) {
    posterior_mean(posterior, term_points(posterior, z), control, term$part)
  }
  values <- list(mean = shift_columns(mean_at(z), -colMeans(mean_at(x))))
  if (!length(probed)) {
    return(values)
  }
  z <- rows_of(z, probed)
  values$sd <- posterior_covariance(posterior, function(posterior) {
    kernel <- term$part(posterior$kernel)
    shares <- matrix(1 / nrow(x), nrow(x))
    average <- kernel_cross(kernel, x, x, shares, control)
    k <- kernel_cross(kernel, x, z, NULL, control)
    variance <- kernel_diagonal(kernel, z) - 2 * colMeans(k) + mean(average)
    k <- k - c(average)
    set <- list(kernel = kernel, points = function() rbind(z, x))
    set$weights <- rbind(diag(nrow(z)), matrix(-shares, nrow(x), nrow(z)))
    if (is_coupled(posterior$response)) {
      mix <- score_mix(response, ncol(posterior$alpha))
      posterior <- posterior$lifted
      k <- lifted_functional(posterior, kronecker(t(mix), k))
      variance <- variance * sum(mix^2)
    }
    c(term_points(posterior, z), list(
      k = k, variance = variance, sets = list(set)
    ))
  }, control)$sd
  values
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
linear_term_values <- function(posterior, columns, design, needs_sd) {
  design <- shift_columns(design, -design_centre(posterior))
  design[, -columns] <- 0
  points <- list(design = design, offset = double(nrow(design)), constant = 0)
  list(
    mean = trend_scores(posterior, points),
    sd = if (needs_sd) {
      posterior_variance(posterior, points, "exact", NULL, no_terms)$sd
    }
  )
}
