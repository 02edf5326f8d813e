#' Tidy summaries of a kernel ridge fit
#'
#' Methods for the generics of broom. They return tibbles if that package is
#' installed, and else data frames.
#'
#' @param x A result of [krr_learn()], [krr_fit()], [krr_tune()] or
#'   [krr_effects()].
#' @param data The training data, to add the columns to. `NULL` takes the
#'   columns that the fit used.
#' @param newdata A data frame to predict for, or `NULL`.
#' @param se_fit `TRUE` or `FALSE`: add standard errors?
#' @param interval As in [predict.scrcd_krr()].
#' @param conf.int `TRUE` or `FALSE`: add standard errors, tests and intervals?
#' @param exponentiate `TRUE` or `FALSE`: give the estimates and intervals of
#'   linear terms as ratios?
#' @param conf.level The coverage of the interval, a number between 0 and 1.
#' @param ... Must be empty.
#' @return
#' `tidy()` of a fit or of its effects has a row for each effect: its `term` and
#' average marginal effect, `estimate`. `conf.int = TRUE` adds `std.error`,
#' `statistic`, `p.value`, `conf.low` and `conf.high`. The coefficients of
#' `linear` terms come first, always with their tests, and `component` tells the
#' two kinds of row apart. A learned fit adds the `relevance` of each effect's
#' variable. A sum of kernels, or a model with groups, ends with the rows of
#' [krr_components()]. `tidy()` of a [krr_tune()] result is its table of errors.
#'
#' `glance()` has a row for each response. First come `held.out.rmse` and
#' `held.out.coverage`, or for a factor `held.out.accuracy`, as in [summary()].
#' Then come the training `r.squared`, `rmse` and `sigma` (or
#' `deviance` with a `family`; or only `accuracy` for a factor), `lambda`,
#' `nobs`, `bandwidth` (`NA` unless there is just one), `converged`, `epochs`
#' and `residual`. A family adds `sigma` if it has a dispersion, and its
#' `theta`, or its `scale` and `df`. A learned fit adds the `kernel`, `metric`,
#' `transform` and held-out `score` of the chosen candidate.
#'
#' `augment()` is the data with `.fitted`, then `.lower`, `.upper` and `.se.fit`
#' if asked, and `.resid` if the data have the response. For a factor it adds a
#' `.prob_<class>` for each class. Several responses get their name as a suffix.
#' Row names become the column `.rownames`, and sf data stay sf data.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- krr_fit(Volume ~ ., trees)
#' generics::tidy(fit)
#' generics::glance(fit)
#' generics::augment(fit, interval = "prediction")
#' @name krr_tidiers
NULL

as_tidy <- function(frame) {
  rownames(frame) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) {
    frame <- tibble::as_tibble(frame)
  }
  frame
}

#' @rdname krr_tidiers
#' @aliases tidy.scrcd_krr
#' @usage \method{tidy}{scrcd_krr}(x, ..., conf.int = FALSE, conf.level = 0.95,
#'   exponentiate = FALSE)
#' @rawNamespace S3method(generics::tidy, scrcd_krr, tidy_scrcd_krr)
tidy_scrcd_krr <- function(x, ..., conf.int = FALSE, conf.level = 0.95,
                           exponentiate = FALSE) {
  check_no_dots(...)
  fit <- check_fit(x, "x")
  level <- tidy_level(conf.int, conf.level)
  has_linear <- !is.null(fit[["parts"]]$linear)
  if (check_flag(exponentiate, "exponentiate") && !has_linear) {
    abort("argument", "`exponentiate` needs a fit with `linear` terms.")
  }
  linear <- if (has_linear) linear_rows(fit, level, exponentiate)
  kernel <- if (has_components(fit)) krr_components(fit)
  has_effects <- has_features(fit$kernel) &&
    !all(fit$blueprint$inputs %in% group_inputs(fit))
  if (is.null(linear) && is.null(kernel)) {
    return(as_tidy(effect_rows(fit, level, NULL)))
  }
  effect <- if (has_effects) effect_rows(fit, level, linear$term)
  as_tidy(stack_components(linear = linear, effect = effect, kernel = kernel))
}

# Without those that only repeat one of the `linear` terms.
effect_rows <- function(fit, level, linear) {
  se <- if (check_effect_se(!is.null(level), fit)) "se"
  effects <- fit_effects(fit, NULL, se, start_clock(solver_control()))
  rows <- estimate_rows(effects$average, effects[["se"]], level)
  rows$relevance <- unname(fit[["relevance"]][effects$variable])
  rows[!rows$term %in% linear | effects$variable %in% fit$blueprint$inputs, ]
}

# NULL if no intervals are wanted.
tidy_level <- function(conf.int, conf.level) {
  if (check_flag(conf.int, "conf.int")) check_level(conf.level, "conf.level")
}

estimate_rows <- function(estimates, se, level) {
  rows <- data.frame(term = names(estimates), estimate = unname(estimates))
  if (!is.null(se)) {
    rows$std.error <- unname(se)
    rows$statistic <- rows$estimate / rows$std.error
    rows$p.value <- 2 * stats::pnorm(-abs(rows$statistic))
  }
  if (!is.null(level)) {
    half <- stats::qnorm((1 + level) / 2) * rows$std.error
    rows$conf.low <- rows$estimate - half
    rows$conf.high <- rows$estimate + half
  }
  rows
}

linear_rows <- function(fit, level, exponentiate) {
  rows <- estimate_rows(linear_coefficients(fit), linear_table(fit)[, 2], level)
  ratios <- names(rows) %in% c("estimate", "conf.low", "conf.high")
  if (exponentiate) rows[ratios] <- lapply(rows[ratios], exp)
  rows
}

stack_components <- function(...) {
  tables <- Filter(Negate(is.null), list(...))
  columns <- unique(unlist(lapply(tables, names)))
  do.call(rbind, Map(function(rows, component) {
    rows[setdiff(columns, names(rows))] <- list(rep(NA_real_, nrow(rows)))
    cbind(rows[columns], component = rep(component, nrow(rows)))
  }, tables, names(tables)))
}

#' @rdname krr_tidiers
#' @aliases tidy.scrcd_effects
#' @usage \method{tidy}{scrcd_effects}(x, ..., conf.int = FALSE,
#'   conf.level = 0.95)
#' @rawNamespace S3method(generics::tidy, scrcd_effects, tidy_scrcd_effects)
tidy_scrcd_effects <- function(x, ..., conf.int = FALSE, conf.level = 0.95) {
  check_no_dots(...)
  level <- tidy_level(conf.int, conf.level)
  if (conf.int && is.null(x[["se"]])) {
    abort("argument", "`conf.int = TRUE` needs `krr_effects(se = TRUE)`.")
  }
  as_tidy(estimate_rows(x$average, x[["se"]], level))
}

#' @rdname krr_tidiers
#' @aliases tidy.scrcd_tune
#' @usage \method{tidy}{scrcd_tune}(x, ..., conf.int = FALSE, conf.level = 0.95)
#' @rawNamespace S3method(generics::tidy, scrcd_tune, tidy_scrcd_tune)
tidy_scrcd_tune <- function(x, ..., conf.int = FALSE, conf.level = 0.95) {
  check_no_dots(...)
  rows <- check_fit(x, "x")$tuning
  level <- tidy_level(conf.int, conf.level)
  if (!is.null(level)) {
    limits <- estimate_rows(stats::setNames(nm = rows$error), rows$se, level)
    rows <- cbind(rows, limits[c("conf.low", "conf.high")])
  }
  as_tidy(rows)
}

#' @rdname krr_tidiers
#' @aliases glance.scrcd_krr
#' @usage \method{glance}{scrcd_krr}(x, ...)
#' @rawNamespace S3method(generics::glance, scrcd_krr, glance_scrcd_krr)
glance_scrcd_krr <- function(x, ...) {
  check_no_dots(...)
  if (has_subfits(x)) {
    tables <- over_subfits(check_fit(x, "x"), glance_scrcd_krr)
    return(as_tidy(tables_by_response(x, tables)))
  }
  response <- new_response(x)
  summary <- summary(x)
  held_out <- summary$held_out
  quality <- c(
    stats::setNames(held_out, paste0("held.out.", names(held_out))),
    summary[response_method(response, "shown")], family_parameters(response)
  )
  main <- main_kernel(x$kernel)
  bandwidth <- if (!has_metric(main)) unique(main[["bandwidth"]])
  candidates <- x[["candidates"]]
  as_tidy(data.frame(c(
    if (is.matrix(x$y)) list(response = response_names(x$y)),
    lapply(quality, unname),
    list(
      lambda = x$lambda, nobs = stats::nobs(x),
      bandwidth = if (length(bandwidth) == 1) bandwidth else NA_real_
    ),
    x$solution[c("converged", "epochs", "residual")],
    candidates[candidates$chosen, c("kernel", "metric", "transform", "score")]
  )))
}
