# With `method = "nearest"`, whatever takes exact solves to choose is chosen on
# some of the rows.

# About `count` of the rows. They keep whole levels of the finest group, so that
# its variance shows, and a row of each class and of each linear term.
choosing_rows <- function(obs, kernel, count) {
  n <- length(obs$w)
  if (n <= count) {
    return(seq_len(n))
  }
  levels <- rep_len(finest_groups(kernel, obs$x), n)
  # Large levels are many enough in any sample.
  if (max(levels) < count / 10) levels <- seq_len(n)
  wanted <- scattered_rows(max(levels), ceiling(max(levels) * count / n))
  rows <- which(levels %in% wanted)
  rows <- rows[scattered_rows(length(rows), 2 * count)]
  marks <- cbind(obs$design, if (!is_least_squares(obs$response) ||
    has_classes(obs$response)) obs$y)
  ends <- lapply(seq_len(ncol(marks)), function(k) {
    c(which.min(marks[, k]), which.max(marks[, k]))
  })
  sort(union(rows, unlist(ends)))
}

# The problem that the `solver` may choose on. If it has fewer rows than the
# `whole`, those are its `thinned` rows.
thinned_problem <- function(problem, solver, count) {
  if (!takes_nearest(solver, problem$kernel) || nrow(problem$x) <= count) {
    return(problem)
  }
  kernel <- if (is_sum(problem$kernel)) groups_of(problem)
  rows <- choosing_rows(new_observations(problem), kernel, count)
  problem_at_rows(problem, rows)
}

# The terms that have a group, bound to the features.
groups_of <- function(problem) {
  rest <- split_groups(problem$kernel)[["rest"]]
  if (!is.null(rest)) problem_kernel(problem, rest)
}

trial_rows <- function(obs, kernel) {
  subset_rows(obs, choosing_rows(obs, kernel, most_trial_rows))
}
