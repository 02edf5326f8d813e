# Where many rows have a twin, so will many new rows. The learner never lets one
# predict the other. Here they may, through a share of the noise that equal rows
# have in common, if that predicts single held-out rows better.

twin_cells <- function(problem) {
  held_out_cells(new_observations(problem), as_sum(new_kernel("equal")))
}

# The `best` with its lambda, under a judge that leaves a row's twins in.
among_twins <- function(best, search) {
  best <- settled(best, search)
  if (is.null(best$lambda)) {
    kernel <- problem_kernel(best$problem, best$kernel)
    obs <- new_observations(best$problem)
    best$fit <- hold_out(obs, kernel, NULL, search$control)
    best$lambda <- best$fit$lambda
  }
  cells <- twin_cells(best$problem)
  cells$response <- best$fit$response %||% cells$response
  with_judge(best, list(twins = row_set(cells)))
}

# Raises the share of the noise that equal rows have, for as long as that gains.
with_shared_noise <- function(best, search) {
  # The time may have run out before the holder had its predictions.
  if (!length(best$predictions$twins)) {
    return(NULL)
  }
  cells <- best$judge$twins$cells
  noise <- best$lambda / typical_weight(cells, best)
  form <- best$form
  form$name <- paste(form[["name"]] %||% form_name(form), "+ equal rows")
  found <- NULL
  for (share in c(0.5, 0.75, 0.9)) {
    trial <- judged(challenger_to(best,
      kernel = best$kernel + share * noise * new_kernel("equal"),
      lambda = (1 - share) * best$lambda, form = form, sigma = best$sigma,
      count = best$count + 1, estimates = best$estimates["metric"]
    ), search)
    is_better <- wins(trial, found %||% best)
    if (is_better || is.null(found)) found <- trial
    if (!is_better) break
  }
  for (fit in found$predictions$twins) {
    found$fit <- at_rows(fit, cells, new_observations(best$problem))
  }
  recorded(found, search, best)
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

# Of one observation in the system of the `best` candidate.
typical_weight <- function(cells, best) {
  if (is_least_squares(cells$response)) {
    return(stats::median(cells$w / cells$counts))
  }
  eta <- best$predictions$twins[[1]]$eta
  cells$working_weights <- linearise(cells, eta)$weights
  sum(row_working_weights(cells)) / sum(cells$counts)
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

equal_rows_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) {
    leaves_form_open(search$settings) && is.null(best$problem[["sigma"]]) &&
      has_bandwidth(main_kernel(best$kernel %||% best$form$kernel)) &&
      has_some_twins(twin_cells(best$problem))
  },
  holder = among_twins, margin = function(best, search) term_margin,
  propose = with_shared_noise
)
