# Cross-validation of one kernel, for several values of lambda.

# For each fold, its rows among those that are used.
assign_folds <- function(folds, problem) {
  n <- nrow(problem$x)
  if (length(folds) == 1) {
    if (n == 1) abort("shape", "Cross-validation needs at least two rows.")
    groups <- copy_labels(new_observations(problem), problem$kernel)
    if (max(groups) == 1) groups <- seq_len(n)
    folds <- min(check_count(folds, "folds", least = 2), max(groups))
    labels <- sample(rep_len(seq_len(folds), max(groups)))[groups]
  } else if (is.atomic(folds) && length(folds) == problem$size) {
    labels <- used_rows(problem, folds[problem$rows])
  } else {
    abort_argument("folds", "a number, or the fold of each row", folds)
  }
  if (anyNA(labels) || length(unique(labels)) < 2) {
    abort("argument", "`folds` must name at least two folds, and have no NA.")
  }
  unname(split(seq_len(n), labels, drop = TRUE))
}

# The errors, with a row for each lambda and a column for each fold.
cross_validate <- function(problem, kernel, lambda, folds, solver) {
  obs <- new_observations(problem)
  obs$share <- row_shares(obs)
  if (is.matrix(problem$y)) obs <- in_own_spread(obs)
  tasks <- lapply(folds, function(rows) list(rows = rows, seed = draw_seed()))
  cluster <- solver$control$cluster
  if (is.null(cluster)) {
    errors <- lapply(tasks, fold_errors, obs, kernel, lambda, solver)
  } else {
    # The workers have their own threads, and clocks that may differ.
    seconds_left <- solver$control$max_seconds - now() + solver$control$started
    solver$control <- solver_control(
      max_seconds = max(1e-3, seconds_left),
      max_memory = solver$control$max_memory, progress = FALSE
    )
    errors <- spread(
      cluster, tasks, "fold_errors", obs, kernel, lambda, solver
    )
  }
  matrix(unlist(errors), length(lambda))
}

fold_errors <- function(task, obs, kernel, lambda, solver) {
  solver$seed <- task$seed
  solver$control <- start_clock(solver$control)
  training <- subset_rows(obs, -task$rows)
  test <- subset_rows(obs, task$rows)
  basis <- design_basis(training)
  path <- response_method(obs$response, "path")
  fits <- if (!is_out_of_time(solver$control)) {
    path(training, basis$Q, kernel, lambda, solver)
  }
  errors <- rep(NA_real_, length(lambda))
  solved <- which(lengths(fits) > 0)
  if (length(solved)) {
    gather <- function(name) do.call(cbind, lapply(fits[solved], `[[`, name))
    eta <- c(test$offset) + test$design %*% basis$map %*% gather("b") +
      kernel_cross(kernel, test$x, training$x, gather("alpha"), solver$control)
    eta <- shift_columns(eta, c(gather("means")))
    share <- obs$share[task$rows] / sum(obs$share[task$rows])
    errors[solved] <- vapply(chunks(ncol(eta), ncol(obs$y)), function(own) {
      scores <- drop_single(eta[, own, drop = FALSE])
      deviances <- row_deviances(test, scores, share)
      sum(deviances) / NCOL(deviances)
    }, double(1))
  }
  errors
}

# Several responses count equally, whatever their units.
in_own_spread <- function(obs) {
  y <- obs$y - obs$offset
  if (obs$has_intercept) y <- shift_columns(y, -weighted_means(y, obs$w))
  y <- scale_columns(y, 1 / column_sizes(y))
  spread <- sqrt(weighted_means(y^2, obs$share))
  obs$y <- scale_columns(y, 1 / replace(spread, spread == 0, 1))
  replace(obs, "offset", list(0 * obs$offset))
}
