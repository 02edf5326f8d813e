# How well the data fix the parameters of a sum.

# By the delta method. What was not estimated has none, and nor has what the
# data leave open, as when a variance is zero.
component_errors <- function(found, layout, control) {
  slopes <- found$slopes
  if (is.null(slopes)) {
    return(NULL)
  }
  count <- length(found$values)
  at <- function(values) {
    variances <- found$obs$sizes^2 * slopes$variances
    variances <- variances * exp(c(values, 0)[count + seq_along(variances)])
    kernel <- found$space$at(values[seq_len(count)])
    unlist(lapply(variances, function(variance) {
      component_table(kernel, variance, variance, layout)$estimate
    }))
  }
  size <- nrow(slopes$information)
  centre <- c(found$values, double(size - count))
  jacobian <- columns_in_time(size, control, function(j) {
    step <- 1e-4 * (seq_len(size) == j)
    (at(centre + step) - at(centre - step)) / 2e-4
  })
  if (is.null(jacobian)) {
    return(NULL)
  }
  covariance <- reml_covariance(slopes)
  errors <- sqrt(pmax(rowSums((jacobian %*% covariance) * jacobian), 0))
  is_vague <- abs(jacobian) %*% is_left_open(slopes) >
    1e-3 * rowSums(abs(jacobian))
  replace(errors, errors == 0 | is_vague, NA)
}

reml_covariance <- function(slopes) {
  information <- slopes$information
  solve(information + diag(1e-8, nrow(information)), tol = 0)
}

# Values whose standard error, on the scale of logarithms, is over 100.
is_left_open <- function(slopes) abs(diag(reml_covariance(slopes))) > 1e4

# With an effect for every observation, only the kernel's own form could tell
# them from the noise. Nor can a single event vary more than its mean says.
crowded_terms <- function(obs, kernel, free) {
  is_event <- all(obs$y %in% 0:1, obs$w == obs$own_w, obs$own_w == 1) &&
    !is_least_squares(obs$response)
  if (!is_event && !is.na(known_dispersion(obs$response))) {
    return(NULL)
  }
  free <- Filter(function(k) is_effects_term(kernel$terms[[k]], kernel), free)
  counts <- vapply(free, function(k) {
    own <- term_effects(sum_of_terms(kernel, k), obs$x)
    length(unique(own$level)) * ncol(own$loadings)
  }, double(1))
  free[counts >= observation_count(obs)]
}

# The terms in which the likelihood is flat, though none of their variances
# vanishes: as for a single level, or a slope that is constant within levels.
flat_terms <- function(found) {
  is_flat <- if (length(found$slopes)) is_left_open(found$slopes)
  terms <- unique(unlist(found$space$terms[is_flat[seq_along(found$values)]]))
  x <- unlifted_points(found$obs)
  Filter(function(k) {
    own <- term_effects(sum_of_terms(found$kernel, k), x)$loadings
    length(own) && min(svd(own, 0, 0)$d)^2 * mean(found$obs$w) > 0.01 * nrow(x)
  }, terms)
}

warn_of_open_variances <- function(kernel, terms) {
  labels <- unlist(lapply(kernel$terms[terms], `[[`, "label"))
  if (length(labels)) {
    warn(
      "aliased", "The data cannot tell the variance of ", backticked(labels),
      " from the noise, the linear terms or another group. A group needs ",
      "several levels, and in some of them more rows than effects. A slope's ",
      "variable has to vary within them."
    )
  }
}

# The likelihood then rises for ever with the variance.
warn_of_separated_groups <- function(obs, kernel, free) {
  if (is_least_squares(obs$response) || !all(obs$y %in% 0:1) ||
    !is_coupled(obs$response) && mean_range(obs$response)[2] != 1) {
    return()
  }
  outcomes <- copy_groups(obs$y)
  is_pure <- vapply(free, function(k) {
    levels <- term_effects(sum_of_terms(kernel, k), obs$x)$level
    firsts <- match(levels, levels)
    max(outcomes) > 1 && sum(firsts != seq_along(firsts)) >= 10 &&
      all(outcomes == outcomes[firsts])
  }, NA)
  labels <- term_labels(kernel)[free[is_pure]]
  if (length(labels)) {
    warn(
      "separated", "Within each level of ", backticked(labels), " the ",
      "responses are all alike, so its variance has no finite estimate."
    )
  }
}

# Would a response on its own clearly move the parameters, by a score test? Then
# each is a set, as signal_unlike() takes them, and else this is NULL.
unlike_in_variances <- function(slopes, count) {
  gradients <- slopes[["gradients"]]
  if (NCOL(gradients) < 2) {
    return(NULL)
  }
  own <- list(curvature = slopes$curvature / ncol(gradients))
  is_unlike <- apply(gradients - rowMeans(gradients), 2, function(gradient) {
    step <- damped_step(c(own, list(gradient = gradient)), 0 * gradient, Inf)
    limit <- stats::qchisq(1 - 0.01 / count, length(step))
    -sum(step * gradient) / 2 > limit && max(abs(step)) > 0.3
  })
  if (any(is_unlike)) as.list(seq_len(count))
}
