# Cross-validation of one kernel, for several values of lambda.

# The observations `obs` to cross-validate, and their `tasks`, as from
# fold_tasks(). Random folds share out the observations of a cell.
assign_folds <- function(folds, problem) {
  obs <- new_observations(problem)
  if (is.numeric(folds)) {
    cells <- held_out_cells(obs, problem$kernel)
    if (sum(cells$counts) == 1) cells <- merged_rows(obs, seq_along(obs$w))
    n <- length(cells$w)
    size <- min(folds, sum(cells$counts))
    if (size == 1) abort("shape", "Cross-validation needs at least two rows.")
    first <- sample(rep_len(seq_len(size), n))
    parts <- dealt_cells(cells$counts, first, size)
    obs <- subset_rows(cells, parts$cell)
    obs$w <- obs$w * parts$count / obs$counts
    obs$counts <- parts$count
    folds <- list(labels = parts$fold, scheme = "random")
    problem$used <- rep(TRUE, length(parts$fold))
  }
  list(obs = obs, tasks = fold_tasks(folds, problem$used))
}

# The errors, with a row for each lambda and a column for each fold.
cross_validate <- function(problem, kernel, lambda, folds, solver) {
  obs <- replace(folds$obs, "response", list(new_response(problem)))
  obs$share <- row_shares(obs)
  if (is.matrix(problem$y)) obs <- in_own_spread(obs)
  tasks <- lapply(folds$tasks, function(task) c(task, seed = draw_seed()))
  cluster <- solver$control$cluster
  if (is.null(cluster)) {
    errors <- lapply(tasks, fold_errors, obs, kernel, lambda, solver)
  } else {
    solver$control <- worker_control(solver$control)
    errors <- spread(
      cluster, tasks, "fold_errors", obs, kernel, lambda, solver
    )
  }
  matrix(unlist(errors), length(lambda))
}

fold_errors <- function(task, obs, kernel, lambda, solver) {
  solver$seed <- task$seed
  solver$control <- start_clock(solver$control)
  training <- subset_rows(obs, -task$hidden)
  test <- subset_rows(obs, task$rows)
  test$own_w <- obs$judged_w[task$rows]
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

# The `own_w` by which cross-validation judges the rows. Dismissing a peak would
# cost less than predicting it roughly, so its rows get the squared error, which
# is the limit of a tiny `own_w`.
judged_weights <- function(obs, kernel, control) {
  if (!has_heavy_tails(obs$response)) {
    return(obs$own_w)
  }
  first <- hold_out(obs, kernel, NULL, control)
  obs$response <- first$response
  restored <- restored_eta(obs, first$eta, by_neighbours(obs$x))
  peaks <- which(restored != first$eta)
  replace(obs$own_w, peaks, 1e-20 * obs$own_w[peaks])
}
