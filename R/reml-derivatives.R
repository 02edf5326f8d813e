# The derivatives of a sum's matrix by the values of its reml_space().

# A column for each value, with the `image` of that derivative; see
# evaluation(). NULL if `max_seconds` ends before the last.
derivative_images <- function(evaluation, space, values, control) {
  moved <- function(j, step) space$at(replace(values, j, values[j] + step))
  if (!is.null(evaluation[["images"]])) {
    return(evaluation$images(lapply(seq_along(values), function(j) {
      function(step) moved(j, step)
    })))
  }
  kernel <- space$at(values)
  blocks <- split(seq_along(values), space$block)
  columns_in_time(length(blocks), control, function(block) {
    own <- blocks[[block]]
    k <- space$factor[[own[1]]]
    terms_of <- function(kernel) sum_of_terms(kernel, space$terms[[own[1]]])
    if (is.null(k)) {
      return(evaluation$image(terms_of(kernel)))
    }
    factor <- kernel$factors[[k]]
    if (has_distance(factor) && !is.null(evaluation[["derivatives"]])) {
      return(evaluation$derivatives(
        terms_of(kernel), factor, lapply(own, function(j) {
          function(step) moved(j, step)$factors[[k]]
        })
      ))
    }
    # The near-linear products have no derivative, and random slopes need none.
    do.call(cbind, lapply(own, function(j) {
      image <- function(step) evaluation$image(terms_of(moved(j, step)))
      (image(1e-3) - image(-1e-3)) / 2e-3
    }))
  })
}

# Those along `paths`, for a sparse evaluation that has `found` its solves. With
# D the design and R its root, K is D R R' D' within each level, so a trace is
# linear in the change of R. The `gains` give its part in A^-1.
sparse_images <- function(obs, system, found, gains, paths) {
  D <- system$design
  traces <- crossprod(D, gains)
  mixed <- found$S %*% found$inverse
  for (k in seq_len(ncol(mixed) * is_restricted(obs))) {
    taken <- crossprod(D * mixed[, k], system$sums(found$S[, k]))
    traces <- traces - taken %*% system$root
  }
  sums <- lapply(seq_len(ncol(obs$y)), function(k) {
    system$sums(found$alpha[, k])
  })
  vapply(paths, function(path) {
    ends <- lapply(c(-1e-4, 1e-4), path)
    ends <- lapply(ends, effects_root, effects = obs$effects)
    change <- (ends[[2]] - ends[[1]]) / 2e-4
    half <- tcrossprod(change, system$root)
    term <- which(rowSums(half != 0) + colSums(half != 0) > 0)
    moved <- D[, term, drop = FALSE] %*% (half + t(half))[term, term]
    images <- lapply(sums, function(own) {
      (moved * own[, term]) %*% rep(1, length(term))
    })
    c(unlist(images), 2 * sum(change * traces))
  }, double(length(obs$y) + 1))
}

# A radial `factor` at the observations, as C++ takes it, with a tangent to each
# of its `paths`: functions from a step to the factor there.
factor_tangents <- function(obs, factor, paths, control) {
  x <- factor_points(factor, unlifted_points(obs))
  spec_of <- function(own) kernel_spec(own, kernel_coordinates(own, x, control))
  list(spec = spec_of(factor), tangents = lapply(paths, function(path) {
    ends <- lapply(lapply(c(-1e-4, 1e-4), path), spec_of)
    bandwidths <- lapply(ends, `[[`, c("native_kernel", "bandwidth"))
    shifts <- (ends[[2]]$x - ends[[1]]$x) / 2e-4
    list(
      rates = log(bandwidths[[2]] / bandwidths[[1]]) / 2e-4,
      shifts = if (any(shifts != 0)) shifts else shifts[, 0, drop = FALSE]
    )
  }))
}

unlifted_points <- function(obs) {
  if (is.null(obs[["points"]])) obs$x else rows_of(obs$points, obs$x[, 1])
}

# The matrix of `count` sets of columns; NULL if the time ends before the last.
columns_in_time <- function(count, control, columns_of) {
  columns <- lapply(seq_len(count), function(j) {
    if (!is_out_of_time(control)) columns_of(j)
  })
  if (all(lengths(columns) > 0)) do.call(cbind, columns)
}
