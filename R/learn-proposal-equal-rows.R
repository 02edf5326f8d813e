# Where many rows have a twin, so will many new rows. The learner never lets one
# predict the other. Here they may, through a share of the noise that equal rows
# have in common, if that predicts single held-out rows better.

# The `choice`, or one with that term.
with_equal_rows <- function(choice, problem, settings, control) {
  obs <- new_observations(problem)
  control <- learning_control(control)
  is_open <- leaves_form_open(settings) && !is_restricted(choice$kernel) &&
    !is_out_of_time(control)
  cells <- if (is_open) held_out_cells(obs, as_sum(new_kernel("equal")))
  if (!is_open || !has_some_twins(cells)) {
    return(choice)
  }
  if (is.null(choice$held_out) && is.null(choice$lambda)) {
    kernel <- problem_kernel(problem, choice$kernel)
    choice$held_out <- hold_out(obs, kernel, NULL, control)
  }
  first <- choice$held_out
  obs$response <- cells$response <- first$response %||% obs$response
  lambda <- choice[["lambda"]] %||% first$lambda
  noise <- lambda / typical_weight(cells, first)
  trial_at <- function(share) {
    kernel <- choice$kernel
    if (share > 0) kernel <- kernel + share * noise * new_kernel("equal")
    found <- hold_out(
      cells, problem_kernel(problem, kernel), (1 - share) * lambda, control
    )
    criterion <- list(
      losses = found$losses, weights = row_shares(cells), counts = cells$counts
    )
    list(
      kernel = kernel, held_out = at_rows(found, cells, obs),
      criteria = list(c(criterion, share = 1))
    )
  }
  plain <- trial_at(0)
  best <- best_share(plain, trial_at)
  if (!isTRUE(earns_term(plain, best))) {
    return(choice)
  }
  choice$candidates <- with_equal_row(choice$candidates, plain, best)
  choice$kernel <- best$kernel
  choice$lambda <- best$held_out$lambda
  choice$held_out <- best$held_out
  choice
}

# A table that was copied whole, or a class that was sampled up, says nothing of
# new rows. There the copies stand for weights.
has_some_twins <- function(cells) {
  counts <- cells$counts
  sites <- copy_groups(cells$x)
  twins <- counts * (rowsum(counts, sites)[sites] > 1)
  classes <- copy_groups(cells$y)
  if (max(classes) > 2 && !has_classes(cells$response)) classes[] <- 1L
  sizes <- rowsum(counts, classes)
  shares <- (rowsum(twins, classes) / sizes)[sizes >= 20]
  # In a small table, one pair that agrees by chance would decide.
  has_many <- sum(twins) >= max(20, 0.05 * sum(counts))
  length(shares) > 0 && has_many && all(shares < 0.9) &&
    min(shares) > max(shares) / 5
}

# Of one observation in the system of the `first` fit.
typical_weight <- function(cells, first) {
  if (is_least_squares(cells$response)) {
    return(stats::median(cells$w / cells$counts))
  }
  eta <- rows_of(first$eta, cells$first_rows)
  cells$working_weights <- linearise(cells, eta)$weights
  sum(row_working_weights(cells)) / sum(cells$counts)
}

# Raises the share for as long as that gains.
best_share <- function(best, trial_at) {
  for (share in c(0.5, 0.75, 0.9)) {
    trial <- trial_at(share)
    if (!isTRUE(score_gain(best$criteria, trial$criteria) > 0.002)) break
    best <- trial
  }
  best
}

with_equal_row <- function(candidates, before, after) {
  row <- candidates[candidates$chosen, ]
  row$kernel <- paste(row$kernel, "+ equal rows")
  with_later_row(candidates, row, before$criteria, after$criteria, TRUE)
}

note_equal_rows <- function(fit) {
  if (has_shared_noise(fit$kernel)) {
    inform(
      "copies", "Many rows have a twin with the same predictors, and twins ",
      "agree more than the noise would let them. So a new row that equals an ",
      "old one is predicted close to that one's response. If the copies are ",
      "an accident, remove them, as with `unique()`."
    )
  }
}
