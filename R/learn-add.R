#' Add rows to a fit
#'
#' Gives the fit to the old rows and the new ones together, with the coding of
#' the variables, the kernel and `lambda` as they are. All else is estimated
#' again, such as the intercept, the linear terms and [sigma()]. It is quicker
#' than a new fit, since it goes on from the old one's solution and from what
#' that has built; see the section Speed in [predict.scrcd_krr()].
#'
#' What the data once chose is chosen again if the new rows contradict it: that
#' is, if they are predicted clearly worse or better than the fit expected. It
#' is also chosen again once the rows have grown fourfold, or by a fifth while
#' there are fewer than 50. A result of [krr_learn()] is then learned anew, and
#' any other fit gets a new `lambda` and new variances of its groups, unless you
#' gave `lambda`. Until then, a field that describes the learning or tuning,
#' such as `relevance`, still describes the earlier rows. Correlated responses
#' are estimated anew every time.
#'
#' The variables keep their old centres and scales. One that was constant or
#' missing in all the first rows is scaled by all the rows, once it varies.
#'
#' A summary in the response or the weights, as in `I(y - mean(y))` or
#' `w / sum(w)`, keeps its value from the first rows. New groups (see
#' [krr_groups]) get random effects of their own. Missing values are treated by
#' the fit's `na.action`, and a message counts the rows that are dropped.
#'
#' @param fit A result of [krr_learn()], [krr_fit()], [krr_tune()] or
#'   `krr_add()`.
#' @param newdata,x The new rows, as [predict.scrcd_krr()] takes them: a data
#'   frame or a matrix. The two names mean the same.
#' @param y Their responses, in the form that the fit was given. For a formula,
#'   `NULL` looks for them in `newdata`. A class must be one that the fit knows.
#' @param weights Their weights, as a numeric vector. For a formula, `NULL`
#'   evaluates the fit's `weights` in `newdata`. A weighted fit needs one or the
#'   other.
#' @param ... Passed to [psd_solve()], such as `control`. The default `tol` is
#'   the fit's.
#' @param linear,offset As for [predict.scrcd_krr()].
#' @param allow.new.levels `TRUE` or `FALSE`: may a factor gain levels?
#' @return A fit of the same class. Its field `added` counts the rows that have
#'   been added. Its call does not have them, so [update()] needs `data`.
#' @examples
#' # Measure next where the fit is least sure.
#' measure <- function(t) data.frame(t, y = sin(t) + rnorm(length(t), sd = 0.1))
#' set.seed(1)
#' fit <- krr_fit(y ~ t, measure(runif(8, 0, 10)), kernel_gaussian(0.5), 0.01)
#' grid <- data.frame(t = seq(0, 10, by = 0.1))
#' for (step in 1:12) {
#'   se <- predict(fit, grid, se.fit = TRUE)$se.fit
#'   fit <- krr_add(fit, measure(grid$t[which.max(se)]))
#' }
#' plot(model.frame(fit)[2:1], pch = rep(c(1, 16), c(8, 12)))
#' matlines(grid$t, predict(fit, grid, interval = "confidence"), col = 1)
#' @export
krr_add <- function(fit, newdata = x, y = NULL, weights = NULL, ...,
                    linear = NULL, offset = NULL, allow.new.levels = FALSE,
                    x = NULL) {
  fit <- check_fit(fit, "fit")
  if (!has_features(fit$kernel)) {
    abort("argument", "A fit of a precomputed kernel takes no more rows.")
  }
  if (is.null(newdata)) abort("argument", "`newdata` must give the new rows.")
  solver <- solver_like(fit, ...)
  frame <- new_inputs(fit, newdata, linear, offset, solver$control)
  if (nrow(frame) == 0) {
    return(fit)
  }
  before <- nrow(fit$data) + length(fit[["na.action"]])
  labels <- row_names_of(newdata) %||% (before + seq_len(nrow(frame)))
  frame <- new_frame(frame, nrow(frame), labels)
  new <- list(
    frame = frame, y = added_response(fit, newdata, y, nrow(frame)),
    weights = added_weights(fit, newdata, weights, nrow(frame))
  )
  has_tol <- "tol" %in% ...names()
  once_each(fit_with_rows(fit, new, allow.new.levels, solver, has_tol))
}

fit_with_rows <- function(fit, new, allow, solver, has_tol) {
  problem_of <- function(member) problem_with_rows(member, new, allow)
  if (!has_subfits(fit)) {
    return(larger_fit(fit, problem_of, solver, has_tol))
  }
  problem <- problem_of(fit)
  if (is_correlated(fit)) {
    return(chosen_again(fit, problem, solver, has_tol))
  }
  if (!takes_missing(fit$blueprint)) new$y[is_missing_row(new$y), ] <- NA
  found <- Map(function(own, columns) {
    new$y <- drop_single(new$y[, columns, drop = FALSE])
    own_solver <- solver_of_set(solver, columns)
    if (!has_tol) own_solver$tol <- solver_like(own)$tol
    larger <- fit_with_rows(own, new, allow, own_solver, has_tol)
    Map(function(value, places) {
      list(columns = columns[places], value = value)
    }, subfits_of(larger), subfit_columns(larger))
  }, subfits_of(fit), subfit_columns(fit))
  joined_fit(problem, do.call(c, found))
}

solver_like <- function(fit, ...) {
  if (!is_nearest(fit)) {
    solver <- solver_arguments("auto", ...)
    if (!"tol" %in% ...names()) solver$tol <- fit$solution$tol
    return(solver)
  }
  solver <- nearest_solver(NULL, ...)
  solver$nearest <- utils::modifyList(fit$nearest$given, solver$nearest)
  solver
}

# `problem_of(member)` has the old rows and the new.
larger_fit <- function(fit, problem_of, solver, has_tol) {
  members <- member_fits(fit)
  before <- fit[["chosen_on"]] %||% fit_loss(members[[1]])
  problem <- problem_of(members[[1]])
  if (has_response_gaps(problem)) {
    return(chosen_again(fit, problem, solver, has_tol))
  }
  is_open <- !is_stated_fit(fit) && !is_out_of_time(solver$control)
  solver$token <- new_token()
  first <- if (!is_open || !is_outgrown(before$rows, nrow(problem$x))) {
    extended_fit(members[[1]], problem, solver, NULL)
  }
  if (is.null(first) || is_open && is_contradicted(before, fit_loss(first))) {
    return(chosen_again(fit, problem, solver, has_tol))
  }
  first[c("added", "chosen_on")] <- list(added_count(fit, problem), before)
  others <- lapply(members[-1], function(member) {
    extended_fit(member, problem_of(member), solver, first)
  })
  averaged_fit(c(list(first), others), fit[["members"]])
}

# A plain fit with the rows of the `problem`. A later member of an average takes
# its family from the `first`.
extended_fit <- function(fit, problem, solver, first) {
  solver$earlier <- fit_posterior(fit)
  candidate <- new_candidate(problem$kernel, fit$lambda)
  if (!is.null(first)) {
    solver$slot <- fit$slot
    solver$x0 <- solver$checkpoint <- solver$control$callback <- NULL
    problem$family <- first[["family"]]
    candidate <- like_first(problem$kernel, fit$lambda, first)
  }
  solver$x0 <- solver$x0 %||% extended_solution(fit, solver$earlier, problem)
  # What the fit has built is of no use once a feature has changed its scale.
  if (!setequal(problem$blueprint$scale, fit$blueprint$scale)) {
    solver$earlier <- NULL
  }
  solver$most_kept <- Inf
  larger <- fit_bound(problem, candidate, solver, fit$call)
  described <- c("call", "selection", "estimates")
  own <- setdiff(names(larger), described)
  fit[c("scores", "weights", "frequencies", "trials", "na.action")] <- NULL
  fit[c("slot", "marginal")] <- NULL
  fit[own] <- larger[own]
  fit
}

# Where the solver starts: the old solution, with 0 for the new rows. NULL for a
# small system, which is solved directly.
extended_solution <- function(fit, earlier, problem) {
  old <- seq_len(nrow(fit$x))
  start <- as.matrix(fit$solution$x)
  if (is_nearest(fit)) {
    return(NULL)
  }
  if (is_least_squares(earlier$response)) {
    if (fit$solution$method == "direct" || length(old) <= small_system_rows) {
      return(NULL)
    }
    # The right-hand sides have a new mean and a new basis of the linear terms.
    sides <- lapply(list(earlier, new_observations(problem)), function(obs) {
      Q <- design_basis(obs)$Q
      cbind(least_squares_start(obs, Q)$y, Q)[old, , drop = FALSE]
    })
    mixes <- qr.coef(qr(sides[[1]]), sides[[2]])
    start <- start %*% replace(mixes, is.na(mixes), 0)
  }
  rbind(start, matrix(0, nrow(problem$x) - length(old), ncol(start)))
}
