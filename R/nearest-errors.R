# Errors from pivots and neighbours, where no model of the fit gives them: for
# an exact fit, and for coupled classes. The means of those come from a model
# each, which would be too sure of some contrasts. So their errors are those of
# the lifted system; see posterior-classes.R.

# `use(posterior, points, kernel_of)`, as over_scores() calls it, with a
# posterior of one system. `kernel_of()` turns a part of the fit's kernel into
# one of that.
over_nearest_scores <- function(posterior, points, control, use, mixes = NULL) {
  if (!is_coupled(posterior$response)) {
    return(use(posterior, points, identity))
  }
  own <- lifted_nearest(posterior, control)
  posterior$lifted <- list(kernel = lifted_kernel(posterior$kernel, NULL))
  points$x <- points[["x"]] %||%
    rows_of(posterior$x, rep(1, nrow(points$design)))
  over_scores(posterior, points, control, function(system, points) {
    points$x <- compiled_features(system$kernel, points$x)
    use(own, points, function(part) {
      if (length(part)) compiled_kernel(system$kernel, ncol(posterior$y), part)
    })
  }, mixes)
}

# It has a store of its own beside the fit's.
lifted_nearest <- function(posterior, control) {
  nearest <- posterior[["nearest"]]
  later <- ncol(posterior$y) - 1
  own <- kept_estimate(posterior, "lifted", control, function() {
    if (!is.null(nearest)) {
      posterior$working_weights <- linearise(posterior, nearest$scores)$weights
    }
    own <- posterior_system(posterior)
    own$x <- compiled_features(own$kernel, own$x)
    own$kernel <- compiled_kernel(own$kernel, later + 1)
    own$linear <- list(
      map = kronecker(diag(later), posterior$linear$map),
      excess = posterior$linear[["excess"]]
    )
    c(own, has_intercept = FALSE)
  })
  own$token <- posterior[["token"]]
  own$slot <- paste("lifted", posterior[["slot"]])
  if (is.null(nearest)) {
    return(own)
  }
  with_sizes(own, nearest$given$neighbours, control, sizes = list(
    rank = min(later * length(nearest$pivots), 512),
    neighbours = max(nearest$neighbours, min(later * nearest$neighbours, 400))
  ))
}

# The `system` as a posterior from pivots and neighbours of these `sizes`, but
# without a response. `given` is as for with_inverse().
with_sizes <- function(system, given, control, sizes) {
  index <- kept_index(system, control)
  name <- paste("rank", sizes$rank)
  model <- kept_estimate(system, name, control, function() {
    linear <- system$linear
    ridge <- least_ridge(system, system$kernel, system$lambda)
    working <- list(
      y = matrix(0, nrow(system$x)), Q = basis_rows(system, system),
      precisions = system$working_weights / ridge,
      covariance = linear[["covariance"]]
    )
    if (is_centred(system)) {
      working$covariance <- mean_variance(system, system$kernel, ridge, control)
    }
    pivots <- pivot_rows(index, sizes$rank, control)
    model <- nearest_gls(working, index, pivots, given, control)$model
    if (is.null(working[["covariance"]])) {
      model$covariance <- model$covariance + linear[["excess"]] %||% 0
    }
    ready_model(index, model, list(pivots = pivots), working$precisions)
  })
  model$neighbours <- sizes$neighbours
  replace(system, c("parts", "nearest"), list(
    list(index = index, models = list(model)), list(models = list(model))
  ))
}

# Of the linear terms of each later class against the first.
class_covariance <- function(posterior, functionals, control) {
  design <- functionals(posterior)$design
  own <- lifted_nearest(posterior, control)
  left <- design %*% own$linear$map
  slopes <- posterior$linear$coefficients
  slopes <- c(slopes[, -1] - slopes[, 1])
  covariance <- left %*% tcrossprod(own$nearest$models[[1]]$covariance, left)
  list(
    estimate = design %*% replace(slopes, is.na(slopes), 0),
    covariance = posterior$signal_sd^2 * covariance
  )
}
