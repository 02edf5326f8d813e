# The means and variances of a posterior from pivots and neighbours, at points.

# The `index`, and the `models` ready to predict.
nearest_parts <- function(posterior, control) {
  if (!is.null(posterior[["parts"]])) {
    return(posterior$parts)
  }
  kept_estimate(posterior, "nearest", control, function() {
    index <- kept_index(posterior, control)
    w <- cbind(posterior$working_weights)
    ridge <- least_ridge(posterior, posterior$kernel, posterior$lambda)
    nearest <- posterior$nearest
    models <- Map(function(model, k) {
      ready_model(index, model, nearest, w[, k] / ridge)
    }, nearest$models, seq_along(nearest$models))
    list(index = index, models = models)
  })
}

# `use(model, k)` for each model, side by side.
over_models <- function(parts, use) {
  do.call(cbind, Map(use, parts$models, seq_along(parts$models)))
}

# Those of effects_errors() for the `k`th model, and always the same.
kept_effects_errors <- function(posterior, parts, k, control) {
  if (!is.null(parts$index[["effects"]])) {
    name <- paste("effects", k, length(parts$models[[k]]$pivots))
    kept_estimate(posterior, name, control, function() {
      with_seed_attribute(
        unlikely_seed, effects_errors(parts$index, parts$models[[k]], control)
      )
    })
  }
}

# At complete points: the mean of this `kernel` for each response, or else if it
# `is_variance`, that of the score.
nearest_values <- function(points, posterior, kernel, is_variance, control) {
  if (!is.null(control$cluster) && is.null(posterior[["parts"]])) {
    return(spread_values(points, posterior, kernel, is_variance, control))
  }
  parts <- nearest_parts(posterior, control)
  index <- parts$index
  order <- nearby_order(index$kernel, points$x, control)
  errors <- if (is_variance) kept_effects_errors(posterior, parts, 1, control)
  over_models(parts, function(model, k) {
    over_strips(order, model, control, function(rows, control) {
      some <- subset_rows(points, rows)
      local <- local_weights(index, model, some$x, kernel, control)
      values <- smoothed(local, model)
      own <- seq_len(ncol(values) - ncol(model$covariance))
      if (!is_variance) {
        return(values[, own, drop = FALSE])
      }
      left <- basis_rows(posterior, some) - values[, -own, drop = FALSE]
      cbind(local_variances(local, errors) + linear_variance(model, left))
    })
  })
}

spread_values <- function(points, posterior, kernel, is_variance, control) {
  cluster <- control$cluster
  count <- nrow(points$x)
  strips <- chunks(count, ceiling(count / length(cluster)))
  posterior$token <- NULL
  do.call(rbind, spread(
    cluster, lapply(strips, subset_rows, obs = points), "worker_nearest",
    posterior, kernel, is_variance, control$max_memory
  ))
}

worker_nearest <- function(points, posterior, kernel, is_variance, most) {
  control <- start_clock(solver_control(max_memory = most, progress = FALSE))
  nearest_values(points, posterior, kernel, is_variance, control)
}

# A plain mean acts as a linear term.
with_mean_as_term <- function(posterior) {
  if (is_centred(posterior)) posterior$linear$map <- matrix(1)
  posterior
}

basis_rows <- function(posterior, points) {
  linear_rows_of(with_mean_as_term(posterior), points)
}
