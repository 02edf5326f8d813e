# The posterior from pivots and neighbours; see posterior-generics.R and
# fit-nearest.R. The files that it calls work in units of the signal's variance.

nearest_posterior <- function(fit) {
  c(replace(exact_posterior(fit), "kind", "nearest"), fit["nearest"])
}

nearest_mean <- function(posterior, points, control = NULL, part = identity) {
  kernel <- part(posterior$kernel)
  scores <- exact_mean(posterior, points, NULL, no_terms)
  if (is.null(kernel)) {
    return(scores)
  }
  rows <- stats::complete.cases(points$x)
  scores[!rows, ] <- NA
  if (any(rows)) {
    scores[rows, ] <- scores[rows, ] + nearest_values(
      subset_rows(points, rows), posterior, kernel, FALSE,
      control %||% start_clock(solver_control())
    )
  }
  if (is_coupled(posterior$response)) centred_rows(scores) else scores
}

nearest_variance <- function(posterior, points, method, control,
                             part = identity, mixes = NULL) {
  kernel <- part(posterior$kernel)
  at <- function(own, points, of) {
    if (is.null(kernel)) {
      return(linear_variance(own$nearest$models[[1]], basis_rows(own, points)))
    }
    rows <- is_complete_point(points)
    values <- if (any(rows)) {
      nearest_values(subset_rows(points, rows), own, of(kernel), TRUE, control)
    }
    replace(rep(NA_real_, length(rows)), rows, values)
  }
  variance <- over_nearest_scores(posterior, points, control, at, mixes)
  list(sd = score_errors(posterior, variance))
}

nearest_effects <- function(posterior, label, control, has_covariance) {
  place <- match(label, term_labels(posterior$kernel))
  parts <- nearest_parts(posterior, control)
  design <- parts$index$effects
  places <- design$places[, design$term == place, drop = FALSE]
  places <- places[!duplicated(places[, 1]), , drop = FALSE]
  root <- covariance_root(sum_of_terms(posterior$kernel, place))
  # A row for each level, and the effects of each column of u in turn.
  by_level <- function(u) {
    own <- matrix(u[c(places), ], nrow(places))
    own %*% kronecker(diag(ncol(u)), t(root))
  }
  found <- list(mean = over_models(parts, function(model, k) {
    own <- seq_len(ncol(model$effects) - ncol(model$covariance))
    by_level(model$effects[, own, drop = FALSE])
  }))
  if (has_covariance) {
    blocks <- lapply(seq_along(parts$models), function(k) {
      u <- kept_effects_errors(posterior, parts, k, control)$effects
      apply(by_level(u), 1, function(own) {
        tcrossprod(matrix(own, nrow(root))) / ncol(u)
      })
    })
    width <- ncol(found$mean)
    found$covariance <- array(0, c(width, width, nrow(places)))
    sizes <- rep_len(posterior$signal_sd^2, ncol(posterior$alpha))
    blocks <- rep_len(blocks, length(sizes))
    for (k in seq_along(sizes)) {
      own <- chunks(width, nrow(root))[[k]]
      found$covariance[own, own, ] <- sizes[k] * blocks[[k]]
    }
  }
  found
}

nearest_posterior_methods <- list(
  new = nearest_posterior, mean = nearest_mean, variance = nearest_variance,
  effects = nearest_effects, prepared = function(posterior, control) posterior,
  held_out = function(...) nearest_held_out(...),
  leverage = function(...) nearest_leverage(...),
  covariance = function(...) nearest_covariance(...),
  draws = function(...) nearest_draws(...),
  factor = function(...) nearest_factor(...)
)
