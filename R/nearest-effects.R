# Random effects beside pivots and neighbours. The kernel is K + Z Z', and with
# P the inverse for K and the noise, the effects solve (I + Z'P Z) u = Z'P y.

# Z at the rows x; NULL without effects. Each of its columns of `loadings` has
# its `term` of the kernel, and each row's place among the `count` effects. The
# levels are the `codes` of the training rows' design, if that is `known`. A new
# one has the place after the last.
effects_design <- function(kernel, x, known = NULL) {
  places <- effects_places(kernel)
  if (!length(places)) {
    return(NULL)
  }
  terms <- lapply(places, function(k) term_effects(sum_of_terms(kernel, k), x))
  codes <- known$codes %||% lapply(terms, function(term) unique(term$level))
  widths <- vapply(terms, function(term) ncol(term$loadings), 0)
  owners <- rep(seq_along(terms), widths)
  sizes <- lengths(codes)[owners]
  levels <- Map(function(term, own) match(term$level, own), terms, codes)
  at <- shift_columns(do.call(cbind, levels[owners]), cumsum(sizes) - sizes)
  list(
    loadings = do.call(cbind, lapply(terms, `[[`, "loadings")), codes = codes,
    places = replace(at, is.na(at), sum(sizes) + 1), term = places[owners],
    count = sum(sizes)
  )
}

# Z u
effects_at <- function(design, u) {
  u <- rbind(rows_of(u, seq_len(design$count)), 0)
  Reduce(`+`, lapply(seq_along(design$term), function(j) {
    design$loadings[, j] * u[design$places[, j], , drop = FALSE]
  }))
}

# Z'v
effects_sums <- function(design, v) {
  sums <- matrix(0, design$count + 1, NCOL(v))
  for (j in seq_along(design$term)) {
    places <- design$places[, j]
    sums[unique(places), ] <- rowsum(design$loadings[, j] * v, places, FALSE)
  }
  sums[seq_len(design$count), , drop = FALSE]
}

# By conjugate gradients, for each column of `sums`. The `inverse` is P.
solved_effects <- function(design, inverse, sums, tol) {
  squared <- replace(design, "loadings", list(design$loadings^2))
  diagonal <- 1 + c(effects_sums(squared, inverse$precisions))
  u <- direction <- 0 * sums
  first <- before <- colSums(sums^2 / diagonal) + 1e-300
  for (step in 1:500) {
    size <- colSums(sums^2 / diagonal)
    if (all(size <= tol^2 * first)) {
      return(u)
    }
    direction <- sums / diagonal + scale_columns(direction, size / before)
    image <- direction +
      effects_sums(design, inverse$solve(effects_at(design, direction))$alpha)
    shares <- size / (colSums(direction * image) + 1e-300)
    u <- u + scale_columns(direction, shares)
    sums <- sums - scale_columns(image, shares)
    before <- size + 1e-300
  }
  warn("not_converged", "The effects of the groups did not settle.")
  u
}

# A smoother (see nearest-solve.R) that gives what errors of the effects add to
# the error of a ready `model`. They are `count` draws; or by default, columns
# whose mean square is the variance.
effects_errors <- function(index, model, control, count = NULL) {
  design <- index$effects
  batches <- function(count, of) {
    lapply(chunks(count, 2^22 / length(index$sites)), of)
  }
  errors <- function(inverse) {
    u <- if (is.null(count) && has_exact_effects(index)) {
      unit <- diag(design$count)
      M <- unit + do.call(cbind, batches(design$count, function(own) {
        v <- effects_at(design, unit[, own, drop = FALSE])
        effects_sums(design, inverse$solve(v)$alpha)
      }))
      sqrt(design$count) * backsolve(chol((M + t(M)) / 2), unit)
    } else {
      do.call(cbind, batches(count %||% effects_draws(index), function(own) {
        sums <- effects_sums(design, inverse$draws(length(own)))
        solved_effects(design, inverse, sums + stats::rnorm(sums), 1e-3)
      }))
    }
    found <- batches(ncol(u), function(own) {
      left <- -effects_at(design, u[, own, drop = FALSE])
      list(
        means = site_means(index, left, inverse$precisions),
        coefficients = inverse$solve(left)$coefficients
      )
    })
    c(side_by_side(found), list(effects = u))
  }
  pivots <- index$first[model$pivots]
  with_inverse(index, pivots, model$precisions, model$given, control, errors)
}

# A column for each effect then takes less than the draws would, and 400 MB.
has_exact_effects <- function(index) {
  count <- index$effects$count
  count <= 500 && count * length(index$first) <= 5e7
}

# So many give a standard deviation to 4%, 7% or 11%.
effects_draws <- function(index) {
  c(400, 100, 40)[1 + findInterval(length(index$first), c(1e4, 2e5))]
}

# The relative error that this leaves in a standard deviation.
sampling_error <- function(index) {
  is_sampled <- !is.null(index[["effects"]]) && !has_exact_effects(index)
  is_sampled / sqrt(2 * effects_draws(index))
}
