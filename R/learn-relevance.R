# How much each of the user's variables matters to a fit.

variable_relevance <- function(fit, control) {
  columns <- input_features(fit$blueprint)
  linear <- fit[["parts"]]$linear
  columns[setdiff(linear$inputs, names(columns))] <- list(integer())
  n <- nrow(fit$x)
  work <- n * length(columns) * (ncol(fit$x) + 16) * length(member_weights(fit))
  count <- if (is_nearest(fit)) 100 else min(500, max(100, 2^31 / work))
  rows <- evenly_spaced(n, count)
  # Multiples of the golden ratio shuffle the rows without random numbers.
  shuffle <- order((seq_along(rows) * (sqrt(5) - 1) / 2) %% 1)
  others <- rows[c(shuffle[-1], shuffle[1])[order(shuffle)]]
  if (is_out_of_time(control)) {
    return(vapply(columns, function(own) NA_real_, 0))
  }
  posterior <- fit_posterior(fit)
  standard <- function(x) scale_columns(x, 1 / response_spreads(posterior))
  control$cluster <- NULL
  found <- over_members(fit, function(own) {
    is_linearised <- length(columns) > 100 && !is_correlated(own) &&
      has_plain_gradient(own$kernel)
    changes <- if (is_linearised) linearised_changes else shuffled_changes
    changes(
      own, standard, rows_of(fit$x, rows), rows_of(fit$x, others), columns,
      control
    )
  })
  for (name in linear$inputs) {
    found[, name] <- found[, name] +
      standard(linear_changes(fit, posterior, name, rows, others))
  }
  sqrt(colMeans(found^2) / 2)
}

has_plain_gradient <- function(kernel) {
  has_bandwidth(kernel) && !is_manhattan(kernel) && !length(kernel[["matched"]])
}

# In the linear terms at some `rows`, when those that use the input `name` take
# their values from `others`.
linear_changes <- function(fit, posterior, name, rows, others) {
  linear <- fit$parts$linear
  is_using <- vapply(term_members(linear$terms), function(term) {
    name %in% variable_inputs(linear$variables[term])
  }, NA)
  design <- posterior$design
  steps <- design[others, , drop = FALSE] - design[rows, , drop = FALSE]
  steps[, !attr(fit$design, "assign") %in% which(is_using)] <- 0
  trend_scores(posterior, list(design = steps, offset = 0))
}

# For each input column, the features that depend on it.
input_features <- function(blueprint) {
  uses <- lapply(blueprint$variables, function(variable) {
    if (is.name(variable)) as.character(variable) else formula_inputs(variable)
  })
  inputs <- lapply(blueprint$terms, function(term) {
    unique(unlist(uses[term], use.names = FALSE))
  })
  inputs <- rep(inputs, term_widths(blueprint))
  split(
    rep(seq_along(inputs), lengths(inputs)),
    factor(unlist(inputs), blueprint$inputs)
  )
}

response_spreads <- function(obs) {
  spread <- apply(obs$y, 2, safe_sd)
  if (has_classes(obs$response)) spread[] <- sqrt(mean(spread^2))
  if (!is_least_squares(obs$response)) spread <- 1
  replace(spread, is.na(spread) | spread == 0, 1)
}

# Both give the changes in the kernel's predictions at x, response by response,
# when some `columns` take the values of `shuffled`: a column for each set. They
# are in `standard()` units.
shuffled_changes <- function(fit, standard, x, shuffled, columns, control) {
  posterior <- fit_posterior(fit)
  predict_at <- function(z) {
    standard(posterior_mean(posterior, term_points(posterior, z), control))
  }
  before <- c(predict_at(x))
  # Each product prepares the training rows, and so takes many sets at once.
  changes <- lapply(chunks(length(columns), 2^21 / length(x)), function(sets) {
    scores <- predict_at(do.call(rbind, lapply(columns[sets], function(own) {
      `[<-`(x, , own, shuffled[, own])
    })))
    dim(scores) <- c(nrow(x), length(sets), ncol(scores))
    matrix(aperm(scores, c(1, 3, 2)), ncol = length(sets)) - before
  })
  changes <- `colnames<-`(do.call(cbind, changes), names(columns))
  # Rounding differs from row to row of a product.
  scale_columns(changes, vapply(columns, function(own) {
    any(x[, own] != shuffled[, own])
  }, NA))
}

# In time linear in the features, from the gradient of the fit.
linearised_changes <- function(fit, standard, x, shuffled, columns, control) {
  alpha <- standard(as.matrix(fit$coefficients))
  kernel <- fit$kernel
  place <- function(x, kernel) scaled_coordinates(kernel, x, control)
  unmixed <- replace(kernel, "mixing", list(NULL))
  steps <- place(shuffled, unmixed) - place(x, unmixed)
  centre <- colMeans(place(x, kernel))
  z <- shift_columns(place(x, kernel), -centre)
  training <- shift_columns(place(fit$x, kernel), -centre)
  squares <- outer(rowSums(z^2), rowSums(training^2), `+`) -
    2 * row_products(z, training, control)
  slopes <- radial_slopes(kernel, sqrt(pmax(squares, 0)), control)
  mixing <- kernel[["mixing"]]
  owners <- rep(seq_along(columns), lengths(columns))
  do.call(rbind, lapply(seq_len(ncol(alpha)), function(k) {
    weights <- slopes * rep(alpha[, k], each = nrow(z))
    gradient <- rowSums(weights) * z -
      row_products(weights, t(training), control)
    if (!is.null(mixing)) {
      gradient[, mixing$columns] <- tcrossprod(
        gradient[, mixing$columns], mixing$matrix
      )
    }
    changes <- matrix(0, length(columns), nrow(z))
    changes[unique(owners), ] <- rowsum(
      t(gradient * steps)[unlist(columns), ], owners
    )
    `colnames<-`(t(changes), names(columns))
  }))
}

# k'(r) / r. A point's own row is left out, since a rough kernel has a kink.
radial_slopes <- function(kernel, r, control) {
  unit <- replace(plain_kernel_of(kernel), "bandwidth", 1)
  profile <- function(r) kernel_cross(unit, matrix(r), matrix(0), NULL, control)
  slopes <- c(profile(1.001 * r) - profile(0.999 * r)) / (0.002 * r^2)
  replace(slopes, r <= 1e-6 * max(r), 0)
}
