# The held-out values and leverages of a posterior from pivots and neighbours.

# At some training `rows`, each without the `share` of its weight: the
# `residuals` of the working response, their `spread` as a variance, and the
# `noise` in that; a column for each response or model.
held_out_working <- function(posterior, rows, shares, control) {
  parts <- nearest_parts(posterior, control)
  index <- parts$index
  order <- nearby_order(index$kernel, rows_of(posterior$x, rows), control)
  found <- lapply(parts$models, function(model) {
    taken <- (model$precisions * shares)[rows]
    own <- over_strips(order, model, control, function(some, control) {
      nearest_residuals(index, model, rows[some], taken[some], control)
    })
    spread <- own[, ncol(own)]
    if (!is.null(index[["effects"]])) {
      noise <- 1 / model$precisions + stats::median(spread - 1 / taken)
      added <- effects_held_out(index$x, index$whole, noise, control)[rows]
      own <- own * (1 + added / spread)
    }
    list(
      residuals = own[, -ncol(own), drop = FALSE], spread = own[, ncol(own)],
      noise = 1 / taken
    )
  })
  found <- side_by_side(found)
  found$residuals[is_lone_row(posterior)[rows], ] <- NaN
  found
}

# Does it alone determine a linear term?
is_lone_row <- function(obs) {
  rowSums(design_basis(obs)$Q^2) * obs$w / mean(obs$w) > 1 - 1e-8
}

# A summary, which `is_single`, needs only some of the rows.
nearest_held_out <- function(posterior, control, exact_rows,
                             is_single = FALSE) {
  n <- length(posterior$w)
  rows <- scattered_rows(n, if (is_single) most_noise_rows else n)
  shares <- if (is_single && is_table_of_counts(posterior)) {
    posterior$own_w / posterior$w
  } else if (anyDuplicated(nearest_parts(posterior, control)$index$sites)) {
    copies <- copy_labels(posterior, posterior$kernel)
    rowsum(posterior$w, copies)[copies] / posterior$w
  }
  found <- held_out_working(posterior, rows, shares %||% 1, control)
  ridge <- posterior$lambda / posterior$working_weights
  working <- if (is_least_squares(posterior$response)) {
    posterior$y
  } else {
    posterior$nearest$scores + posterior$alpha * ridge
  }
  scores <- sd <- NA * working
  scores[rows, ] <- working[rows, ] - found$residuals
  if (is_coupled(posterior$response)) scores <- centred_rows(scores)
  sd[rows, ] <- score_errors(posterior, pmax(found$spread - found$noise, 0))
  residuals <- NA * working
  residuals[rows, ] <- response_errors(
    subset_rows(posterior, rows), rows_of(scores, rows)
  )
  list(residuals = residuals, held_out = scores, sd = sd)
}

nearest_leverage <- function(posterior) {
  control <- start_clock(solver_control())
  rows <- seq_along(posterior$w)
  found <- held_out_working(posterior, rows, 1, control)
  is_lone <- is_lone_row(posterior)
  variance <- pmax(found$spread - found$noise, 0)
  noise <- found$noise
  if (is_coupled(posterior$response)) {
    local <- linearise(posterior, posterior$nearest$scores)
    own <- own_class(posterior$y, local$weights)
    variance <- rowSums(own$direction^2 * variance)
    noise <- posterior$lambda / own$weight
  }
  list(
    unexplained = c(noise / (noise + variance)) * !is_lone, is_lone = is_lone,
    standardised = found$residuals / score_errors(posterior, found$spread)
  )
}
