# Predictions with one input replaced. An effect needs them for every input, so
# for wide data each must cost less than a pass over all the features.

# A function that gives the scores with other `values` in column `k` of `data`.
replaced_scores <- function(fit, data, control) {
  z <- new_features(fit$blueprint, data)
  features_with <- replaced_features(fit$blueprint, data)
  parts_with <- replaced_parts(fit, data)
  members <- lapply(member_fits(fit), function(member) {
    member_scores(fit_posterior(member), z, control)
  })
  function(k, values) {
    changed <- features_with(k, values)
    points <- parts_with(k, values)
    scores <- lapply(members, function(scores_at) scores_at(points, changed))
    weighted_sum(scores, member_weights(fit))
  }
}

member_scores <- function(posterior, z, control) {
  kernel_with <- if (is_direct(posterior)) {
    replaced_kernel(posterior$kernel, z, posterior$x)
  }
  function(points, changed) {
    if (is.null(kernel_with)) {
      points$x <- with_changed(z, changed)
    } else {
      points$cross <- kernel_with(changed)
    }
    posterior_mean(posterior, points, control)
  }
}

with_changed <- function(z, changed) {
  z[, changed$columns] <- changed$z
  z
}

# The same for the design and the offset, which few inputs change.
replaced_parts <- function(fit, data) {
  points <- part_points(fit, data)
  inputs <- unlist(lapply(fit[["parts"]], `[[`, "inputs"))
  is_input <- names(data) %in% inputs
  function(k, values) {
    if (!is_input[k]) {
      return(points)
    }
    data[[k]] <- values
    part_points(fit, data)
  }
}

# A function of two results of replaced_features(), and of weights `v` for the
# rows of both. It gives the weighted sum of the `kernel` at each training row,
# and the `prior` variance of that sum; or else only its `set`.
replaced_products <- function(posterior, z, control) {
  kernel <- posterior$kernel
  if (!is_direct(posterior)) {
    return(function(high, low, v, needs_prior) {
      ends <- function() rbind(with_changed(z, high), with_changed(z, low))
      list(set = list(
        kernel = kernel, points = ends, weights = cbind(c(v)),
        is_rough = !needs_prior
      ))
    })
  }
  cross_with <- replaced_kernel(kernel, z, posterior$x)
  self_with <- if (!is.null(cross_with)) replaced_kernel(kernel, z, z)
  function(high, low, v, needs_prior) {
    if (!is.null(self_with)) {
      form <- function(a, b, i, j) sum(v[, i] * (self_with(a, b) %*% v[, j]))
      return(list(
        kernel = crossprod(cross_with(high), v[, 1]) +
          crossprod(cross_with(low), v[, 2]),
        prior = if (needs_prior) {
          form(high, high, 1, 1) + 2 * form(high, low, 1, 2) +
            form(low, low, 2, 2)
        }
      ))
    }
    # Rows that the change leaves alone cancel.
    counts <- rep(rowSums(high$z != low$z) > 0 | v[, 1] != -v[, 2], 2)
    ends <- rows_of(rbind(with_changed(z, high), with_changed(z, low)), counts)
    v <- cbind(v[counts])
    list(
      kernel = kernel_cross(kernel, posterior$x, ends, v, control),
      prior = if (needs_prior) {
        sum(v * kernel_cross(kernel, ends, ends, v, control))
      }
    )
  }
}

# A function of the same `k` and `values`. It gives the `columns` of the
# features that depend on that input, and their new values `z`.
replaced_features <- function(blueprint, data) {
  inputs <- lapply(blueprint$variables, formula_inputs)
  owners <- function(members, count) {
    owner <- rep(seq_along(members), lengths(members))
    split(owner, factor(unlist(members), seq_len(count)))
  }
  places <- split(
    match(unlist(inputs), names(data)),
    factor(rep(seq_along(inputs), lengths(inputs)), seq_along(inputs))
  )
  variables_of <- owners(places, length(data))
  terms_of <- owners(blueprint$terms, length(inputs))
  widths <- term_widths(blueprint)
  ends <- cumsum(widths)
  rows <- nrow(data)
  data <- as.list(data)
  function(k, values) {
    terms <- unique(unlist(terms_of[variables_of[[k]]], use.names = FALSE))
    columns <- sequence(widths[terms], ends[terms] - widths[terms] + 1)
    if (!length(terms)) {
      return(list(columns = columns, z = matrix(0, rows, 0)))
    }
    own <- blueprint_of(blueprint, terms, columns)
    needed <- setdiff(unlist(places[own$kept], use.names = FALSE), c(k, NA))
    frame <- data[c(k, needed)]
    frame[[1]] <- values
    list(columns = columns, z = new_features(own, new_frame(frame, rows)))
  }
}
