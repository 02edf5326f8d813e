#' Marginal effects of a kernel ridge fit
#'
#' How the prediction changes with each variable, at each row and on average. An
#' average effect reads like a coefficient of [lm()]. It is in the data's own
#' units, through any transformation in the formula, and includes the linear
#' terms.
#'
#' For a number or a date the effect is the slope. It is measured over 1e-4
#' standard deviations, or less where the fit bends sooner. For a factor, text
#' or logical column it is the change from the first level, in the order of
#' [factor()], to each other level. The effects are on the class probabilities
#' for a factor response, and on the mean with a `family`.
#'
#' The data say nothing of the slope at a number that takes few values, such as
#' a 0/1 treatment or a small count. Its effect is the change between the
#' observed values on either side, per unit. This applies to at most four
#' values, or to at most ten that lie over half a standard deviation apart. It
#' also applies, with a warning, at points where the formula has no finite
#' slope, such as `sqrt(x)` at 0.
#'
#' @section Standard errors:
#' They are the posterior standard deviations of the averages and of each
#' point's effects, in the model of [predict.scrcd_krr()], with the points taken
#' as fixed. `plot()` draws the latter as 95% intervals.
#'
#' Each takes a solve. So a large fit has pointwise errors only at as many
#' points as take a few seconds, and `NA` at the others. Give `newdata` to
#' choose those: it gets at least 200 errors. With over 100 effects there are
#' none.
#'
#' The Laplace and Matern 1/2 kernels are *rough*: they describe functions that
#' have no slope, so its posterior variance is infinite. A slope then gets the
#' standard deviation that the noise alone gives to the estimate, which leaves
#' out the bias of smoothing.
#'
#' If `max_seconds` cuts the solve short, those errors are `NA`, and the others
#' too large.
#'
#' The ridge shrinks effects towards zero. For a strong trend and a narrow
#' bandwidth that bias can exceed the standard error: put such a variable in
#' `linear` too, or use [krr_tune()].
#'
#' @param fit A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @param newdata A data frame or matrix of the points at which to take the
#'   effects; `NULL` for the training rows.
#' @param se `TRUE` or `FALSE`: add standard errors?
#' @param control A list from [solver_control()].
#' @param x A result of `krr_effects()`.
#' @param which Names or numbers of the effects to plot, against their own
#'   column; `NULL` for the first twelve.
#' @param ... Graphical parameters for `plot()`.
#' @return A list of class `scrcd_effects`:
#'   \describe{
#'     \item{`pointwise`}{A matrix with a row for each point and a column for
#'       each effect. Names are as in [lm()], with `response:` in front if there
#'       are several.}
#'     \item{`average`}{The named column means, over the complete rows.}
#'     \item{`se`, `pointwise_se`}{If asked for, the standard errors of both.}
#'     \item{`variable`}{The input column of each effect.}
#'     \item{`data`}{The points, as a data frame.}
#'   }
#' @examples
#' fit <- krr_fit(mpg ~ wt + log(hp) + factor(am), mtcars)
#' effects <- krr_effects(fit, se = TRUE)
#' effects
#' plot(effects)
#' @export
krr_effects <- function(fit, newdata = NULL, se = FALSE,
                        control = solver_control()) {
  fit <- check_fit(fit, "fit")
  se <- if (check_effect_se(se, fit)) c("se", "pointwise_se")
  once_each(fit_effects(fit, newdata, se, start_clock(control)))
}

# `se` names the fields of standard errors that are wanted.
fit_effects <- function(fit, newdata, se, control) {
  effects_of <- if (has_subfits(fit)) joined_effects else plain_effects
  effects_of(check_row_wise(fit), newdata, se, control)
}

# Each response's are at all the rows, also those in which it is missing.
joined_effects <- function(fit, newdata, se, control) {
  found <- over_subfits(fit, function(own) {
    own$whole_data <- used_data(fit)
    plain_effects(own, newdata, se, control)
  })
  counts <- lengths(subfit_columns(fit))
  size <- ncol(found[[1]]$pointwise) / counts[1]
  # A subfit has its responses together within each effect.
  responses <- unlist(lapply(subfit_columns(fit), rep, size))
  effects <- unlist(lapply(counts, function(count) gl(size, count)))
  order <- order(effects, responses)
  gather <- function(name) unlist(lapply(found, `[[`, name))[order]
  labels <- unlist(Map(function(own, names) {
    paste0(if (length(names) == 1) paste0(names, ":"), names(own$average))
  }, found, subfit_names(fit)))[order]
  joined <- found[[1]]
  for (name in intersect(c("pointwise", "pointwise_se"), names(joined))) {
    values <- do.call(cbind, lapply(found, `[[`, name))
    joined[[name]] <- `colnames<-`(values[, order, drop = FALSE], labels)
  }
  joined$variable <- gather("variable")
  for (name in intersect(c("average", "se"), names(joined))) {
    joined[[name]] <- stats::setNames(gather(name), labels)
  }
  joined
}

plain_effects <- function(fit, newdata, se, control) {
  if (!has_features(fit$kernel)) {
    abort("argument", "A precomputed kernel has no features, and no effects.")
  }
  noise <- if (length(se)) fit_noise(fit, "auto", control)
  data <- effect_data(fit)
  if (!is.null(newdata)) {
    data <- new_inputs(fit, newdata)
    fit <- with_new_levels(fit, data, apart = length(se) > 0)
  }
  smooth <- smooth_fit(fit)
  changes <- effect_changes(smooth, data, control)
  warn_of_missing_slopes(changes)
  scores_with <- replaced_scores(smooth, data, control)
  response <- new_response(fit)
  type <- check_prediction_type(if (has_classes(response)) "prob", response)
  by_change <- lapply(changes, function(change) {
    at <- function(values) {
      scores <- scores_with(change$input, change$fill(values))
      as.matrix(scores_as(response, scores, type))
    }
    low <- at(change$low)
    lapply(change$highs, function(high) (at(high) - low) / change$gap)
  })
  effects <- unlist(by_change, recursive = FALSE)
  responses <- colnames(effects[[1]]) %||% seq_len(ncol(effects[[1]]))
  pointwise <- do.call(cbind, unname(effects))
  is_complete <- is_complete_point(new_points(fit, data))
  pointwise[!is_complete, ] <- NA
  colnames(pointwise) <- if (length(responses) == 1) {
    names(effects)
  } else {
    outer(responses, names(effects), paste, sep = ":")
  }
  inputs <- names(data)[vapply(changes, `[[`, 0, "input")]
  result <- list(
    pointwise = pointwise, average = colMeans(pointwise, na.rm = TRUE),
    variable = rep(inputs, lengths(by_change) * length(responses)), data = data
  )
  if ("se" %in% se) {
    errors <- effect_errors(fit, rows_of(data, is_complete), noise, control)
    result$se <- stats::setNames(c(errors), colnames(pointwise))
  }
  if ("pointwise_se" %in% se) {
    rows <- which(is_complete)
    most <- most_pointwise_rows(fit, ncol(pointwise), !is.null(newdata))
    rows <- rows[scattered_rows(length(rows), most)]
    errors <- NA * pointwise
    errors[rows, ] <- pointwise_errors(
      fit, rows_of(data, rows), type, noise, control
    )
    result$pointwise_se <- replace(errors, is.na(pointwise), NA)
  }
  structure(result, class = "scrcd_effects")
}

# An effect moves all rows at once, which `rank(x)` would cancel.
check_row_wise <- function(fit) {
  for (blueprint in c(list(fit$blueprint), fit[["parts"]])) {
    for (name in names(Filter(is.call, blueprint$variables))) {
      code <- blueprint$variables[[name]]
      if (!is_row_wise(code, variable_evaluator(
        code, fit$data, blueprint$records, blueprint$environment
      ))) {
        abort(
          "argument", backticked(name), " depends on other rows than its own, ",
          "so it has no effects. Make it a column of the data."
        )
      }
    }
  }
  fit
}

#' @export
print.scrcd_effects <- function(x, ...) {
  quartiles <- t(apply(
    x$pointwise, 2, stats::quantile, 1:3 / 4,
    na.rm = TRUE, names = FALSE
  ))
  colnames(quartiles) <- c("1Q", "Median", "3Q")
  cat("Marginal effects at", format_count(nrow(x$pointwise)), "points\n")
  print(
    cbind(Average = x$average, `Std. Error` = x[["se"]], quartiles),
    digits = 4
  )
  known <- sum(rowSums(!is.na(x[["pointwise_se"]] %||% x$pointwise)) > 0)
  if (known < sum(rowSums(!is.na(x$pointwise)) > 0)) {
    cat("Pointwise errors at", known, "of them; `newdata` chooses others.\n")
  }
  invisible(x)
}

#' @rdname krr_effects
#' @export
plot.scrcd_effects <- function(x, which = NULL, ...) {
  labels <- colnames(x$pointwise)
  if (is.character(which)) {
    which <- match(vapply(which, check_choice, "", "which", labels), labels)
  }
  which <- which %||% utils::head(seq_along(labels), 12)
  which <- check_indices(which, "which", length(labels))
  with_panels(length(which), for (k in which) {
    axis <- effect_axis(x, k)
    effects <- x$pointwise[, k]
    half <- stats::qnorm(0.975) * (x[["pointwise_se"]][, k] %||% NA)
    if (is.factor(axis)) half <- NA
    draw_with(graphics::plot, c(point_style(nrow(x$data)), list(
      x = axis, y = effects, xlab = x$variable[k], ylab = "Effect",
      ylim = range(0, effects, effects - half, effects + half, finite = TRUE),
      main = labels[k]
    )), ...)
    graphics::segments(as.double(axis), effects - half,
      y1 = effects + half, col = main_colour(0.15)
    )
    graphics::abline(h = c(0, x$average[k]), lty = c(3, 2))
  })
  invisible(x)
}

effect_axis <- function(effects, k) {
  values <- effects$data[[effects$variable[k]]]
  if (is.matrix(values)) {
    siblings <- which(effects$variable == effects$variable[k])
    share <- match(k, siblings) / length(siblings)
    return(values[, ceiling(share * ncol(values))])
  }
  if (is.character(values) || is.logical(values)) factor(values) else values
}
