# The usual coding can hide a feature. A few far values, such as a code for
# "missing", inflate its standard deviation and so squeeze all the others; and a
# geometry's coordinates share one scale, which flattens a height. The second
# coding scales without far values, and gives each coordinate its own scale.
# A kernel that was chosen for it has `recoded`, so that it gives the same fit.

is_recoded <- function(object) isTRUE(object[["recoded"]])

recoded <- function(problem) {
  kernel <- replace(problem$kernel, "recoded", TRUE)
  with_features(problem, kernel, problem$is_scaled)
}

# Would the second coding differ? A geometry counts from this many `axes`.
can_recode <- function(problem, axes) {
  numbers <- which(feature_roles(problem$blueprint) == "number")
  has_far <- function(k) !all(is_near(problem$x[, k]))
  !is_recoded(problem$blueprint) && (
    any(unlist(lapply(problem$blueprint$codings, `[[`, "axes")) >= axes) ||
      # Among very many features, one that is squeezed matters little.
      (length(numbers) <= 500 && !is.null(Find(has_far, numbers)))
  )
}

# FALSE for up to a quarter of the values, if they lie over six times as far
# from the median as any other, and double the standard deviation.
is_near <- function(values) {
  n <- length(values)
  distances <- abs(values - stats::median(values))
  sorted <- sort.int(distances, method = "quick")
  inside <- seq_len(n - 1)
  is_gap <- sorted[-1] > 6 * sorted[-n] & inside >= 0.75 * n &
    inside - sum(distances == 0) > n - inside
  is_kept <- distances <= c(sorted[which(is_gap)], Inf)[1]
  is_kept | !isTRUE(safe_sd(values) > 2 * safe_sd(values[is_kept]))
}

# For krr_fit() and krr_tune(): the problem in the coding that clearly suits the
# default bandwidth better, on a thousand of the rows.
better_coding <- function(problem, control) {
  kernel <- problem$kernel
  is_open <- has_bandwidth(kernel) && is.null(kernel$bandwidth)
  if (!is_open || !problem$is_scaled || !can_recode(problem, axes = 3)) {
    return(problem)
  }
  problems <- list(problem, recoded(problem))
  rows <- evenly_spaced(nrow(problem$x), 1000)
  groups <- copy_labels(subset_rows(new_observations(problem), rows), kernel)
  found <- lapply(problems, function(problem) {
    obs <- subset_rows(new_observations(problem), rows)
    hold_out(obs, problem_kernel(problem), NULL, control, groups = groups)
  })
  # Absolute errors, since neither coding can predict the far rows themselves.
  errors <- lapply(found, function(found) sqrt(pmax(found$losses, 0)))
  share <- found[[1]]$share
  is_better <- is_clearly_worse(0.97 * errors[[1]], errors[[2]], share)
  problems[[1 + is_better]]
}

# For krr_learn(): the choice of `learn(problem)` in the better coding. Both get
# the same random numbers, and so the same folds. The second gives up unless its
# first candidates beat a `rival` score.
learned_in_better_coding <- function(problem, settings, control, learn) {
  axes <- if (settings$metric == "isotropic") 3 else 2
  if (!is.null(settings$kernel$bandwidth) || !can_recode(problem, axes)) {
    return(learn(problem))
  }
  if (is.null(globalenv()[[".Random.seed"]])) stats::runif(1)
  seed <- globalenv()[[".Random.seed"]]
  first <- learn(problem)
  if (is_out_of_time(learning_control(control))) {
    return(first)
  }
  assign(".Random.seed", seed, globalenv())
  early <- utils::head(first$candidates$score, early_candidates)
  second <- learn(recoded(problem), rival = 0.98 * min(early))
  scores <- vapply(list(first, second), function(choice) {
    choice$candidates$score[choice$candidates$chosen]
  }, double(1))
  if (isTRUE(scores[2] < 0.95 * scores[1])) second else first
}
