# Predictions from pivots and neighbours; see src/models/nearest_posterior.h.

# A `model` of nearest_gls(), ready to predict. It is a system and a smoother.
ready_model <- function(index, model, sizes, precisions) {
  c(
    nearest_system(index, sizes$pivots, precisions), model,
    list(
      neighbours = sizes$neighbours, precisions = precisions,
      means = site_means(index, model$left, precisions)
    )
  )
}

# For a `part` of the kernel at the features z: the `rows` and their
# `weights`, the `loadings` and the `variances`, as C++ gives them; and the
# design of its `effects`, if it has any. Each point may have a site that is
# `left_out`.
local_weights <- function(index, model, z, part, control, left_out = NULL) {
  variances <- part_variances(index$whole, part)
  is_local <- !seq_along(variances) %in% effects_places(index$whole)
  found <- native(cpp_nearest_weights(model, list(
    x = kernel_coordinates(index$kernel, z, control), left_out = left_out,
    variances = variances[is_local]
  ), nearest_session(control)))
  if (any(variances[!is_local] > 0)) {
    design <- effects_design(index$whole, z, index$effects)
    is_wanted <- variances[design$term] > 0
    design$loadings <- scale_columns(design$loadings, is_wanted)
    found$effects <- design
  }
  found
}

# With a row for each point of the `local` weights.
smoothed <- function(local, smoother) {
  values <- crossprod(local$loadings, smoother$coefficients)
  for (k in seq_len(ncol(values))) {
    own <- smoother$means[c(local$rows) + (k - 1) * nrow(smoother$means)]
    values[, k] <- values[, k] + colSums(local$weights * own)
  }
  if (is.null(local[["effects"]])) {
    return(values)
  }
  values + effects_at(local$effects, smoother$effects)
}

# Given the linear terms. `errors` are those of effects_errors().
local_variances <- function(local, errors = NULL) {
  variances <- local$variances + colSums(local$loadings^2)
  if (!is.null(errors)) {
    variances <- variances + rowMeans(smoothed(local, errors)^2)
  }
  design <- local[["effects"]]
  if (is.null(design)) {
    return(variances)
  }
  variances + rowSums(design$loadings^2 * (design$places > design$count))
}

# The rows of `use(rows)` for all `count` points, a strip at a time. Points that
# lie together in the `order` share the work for the pivots.
over_strips <- function(order, model, control, use) {
  done <- 0
  bar <- progress_bar(control$progress, function(record) {
    state <- sprintf("point %.0f of %d", done + 1, length(order))
    list(done = done / length(order), state = state)
  })
  on.exit(bar$close())
  control$bar <- bar
  size <- 2^21 / (model$neighbours + length(model$pivots))
  strips <- lapply(chunks(length(order), size), function(own) {
    on.exit(done <<- done + length(own))
    use(order[own], control)
  })
  do.call(rbind, strips)[order(order), , drop = FALSE]
}
