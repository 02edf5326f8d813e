#' Diagnostic plots for a kernel ridge fit
#'
#' Draws the chosen panels on one page.
#'
#' `"terms"` draws a panel for each term of the kernel, on the scale of the
#' link:
#'
#' | a term in | is drawn as |
#' |---|---|
#' | one variable | a curve with a 95% band; a season over one period |
#' | two variables | an image with contours, blue below 0 and red above |
#' | a geometry | its points, in those colours |
#' | a group or a factor | each level's effect with a 95% interval |
#' | a group of over 40 levels | the normal quantiles of their effects |
#' | a group and a variable | a curve for each of up to 40 levels |
#' | more variables | a histogram of its values at the training rows |
#'
#' As in the package mgcv, the first three are centred on their average over the
#' training rows, so that a band shows the doubt about the shape alone. Bands
#' and intervals take solves, and are left out beyond 10,000 rows; see
#' `type = "terms"` in [predict.scrcd_krr()].
#'
#' `"dependence"` sets one variable to each of its values in 100 of the training
#' rows, and draws the mean of their predictions with a 95% band. For classes it
#' draws their probabilities. Where variables are strongly correlated, many of
#' those rows are unlike any real one, and the band is wide. There is no band
#' beyond 10,000 rows, or for classes without a `family`.
#'
#' @param x A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @param which Names or numbers of panels: (1) `"residuals"` against fitted
#'   values, or scores by class; (2) `"qq"`, the normal quantiles of the
#'   residuals; (3) `"convergence"` of the solver; (4) `"lambda"`, the
#'   leave-one-out error, if `lambda` was chosen; (5) the kernel's `"terms"`;
#'   (6) `"noise"`, the quantile residuals of [krr_families] against normal
#'   quantiles, which follow the diagonal if the family suits the data;
#'   (7) the partial `"dependence"` on each variable. `NULL`
#'   draws those of the first four that apply, and the terms if the kernel is a
#'   sum. A family that estimates its noise gets `"noise"` in place of `"qq"`.
#' @param response The number of the response, if there are several.
#' @param ... Graphical parameters.
#' @param variables For `"dependence"`, the names of the variables. `NULL` takes
#'   up to nine, the most relevant first.
#' @return `x`, invisibly.
#' @examples
#' plot(krr_fit(stations ~ ., quakes))
#' plot(krr_fit(Ozone ~ Wind + Temp, airquality), which = "dependence")
#' plot(krr_fit(uptake ~ log(conc) + (1 | Plant), CO2), which = "terms")
#' @export
plot.scrcd_krr <- function(x, which = NULL, response = 1, ...,
                           variables = NULL) {
  fit <- check_fit(x, "x")
  panels <- list(
    residuals = plot_residuals, qq = plot_quantiles,
    convergence = function(fit, points, ...) {
      plot(fit$solution, main = "Convergence", ...)
    },
    lambda = plot_selection, noise = function(fit, points, ...) {
      residuals <- noisy_residuals(fit, start_clock(solver_control()))
      plot_noise(of_response(used_rows(fit, residuals), response), ...)
    }
  )
  names <- c(append(names(panels), "terms", 4), "dependence")
  which <- chosen_panels(fit, which, names)
  points <- diagnostic_points(fit, response)
  painters <- unlist(lapply(which, function(name) {
    if (name == "terms") {
      return(term_panels(fit, response))
    }
    if (name == "dependence") {
      return(dependence_panels(fit, response, variables))
    }
    function(...) panels[[name]](fit, points, ...)
  }))
  # More would leave no room inside their margins, and go on to another page.
  with_panels(min(length(painters), 16), for (paint in painters) paint(...))
  invisible(x)
}

chosen_panels <- function(fit, which, names) {
  if (is.numeric(which)) {
    which <- names[check_indices(which, "which", length(names))]
  }
  if (is.null(which)) {
    response <- new_response(fit)
    which <- setdiff(names, c(
      if (has_classes(response) && is_least_squares(response)) "qq",
      if (!has_errors(fit$selection)) "lambda",
      if (!is_sum(fit$kernel)) "terms", "noise", "dependence"
    ))
    is_open <- estimates_noise(response) || has_classes(response)
    if (!is_least_squares(response) && is_open) {
      which[which == "qq"] <- "noise"
    }
  }
  vapply(which, check_choice, "", "which", names)
}

diagnostic_points <- function(fit, response = 1) {
  check_count(response, "response")
  response <- check_indices(response, "response", NCOL(fit$coefficients))
  residuals <- used_rows(fit, weighted_residuals(fit, "deviance"))
  data.frame(
    fitted = used_rows(fit, fit_means(fit))[, response],
    residual = of_response(residuals, response)
  )
}

# A single column serves all responses.
of_response <- function(values, response) values[, min(response, ncol(values))]

plot_residuals <- function(fit, points, ...) {
  if (has_classes(new_response(fit))) {
    return(draw_with(graphics::boxplot, list(
      x = split(points$fitted, used_rows(fit, fit$y)), ylab = score_name(fit),
      main = paste(score_name(fit, TRUE), "by class")
    ), ...))
  }
  draw_with(graphics::plot, c(point_style(nrow(points)), list(
    x = points$fitted, y = points$residual, xlab = "Fitted value",
    ylab = "Residual", main = "Residuals"
  )), ...)
  graphics::abline(h = 0, lty = 2)
}

score_name <- function(fit, is_plural = FALSE) {
  names <- c("Score", "Scores", "Probability", "Probabilities")
  names[1 + is_plural + 2 * is_coupled_fit(fit)]
}

plot_quantiles <- function(fit, points, ...) {
  draw_quantiles(points$residual, c("Residual", "Normal Q-Q"), ...)
}

plot_noise <- function(residuals, ...) {
  draw_with(stats::qqnorm, c(point_style(length(residuals)), list(
    y = residuals, xlab = "Normal quantile", ylab = "Quantile residual",
    main = "Noise model"
  )), ...)
  graphics::abline(0, 1, lty = 2)
}

# `titles` are those of the values and of the panel.
draw_quantiles <- function(values, titles, ...) {
  draw_with(stats::qqnorm, c(point_style(length(values)), list(
    y = values, xlab = "Normal quantile", ylab = titles[1], main = titles[2]
  )), ...)
  stats::qqline(values, lty = 2)
}

plot_selection <- function(fit, points, ...) {
  if (is.null(fit$selection)) {
    abort("argument", "`lambda` was given, so there is no search to plot.")
  }
  check_has_errors(fit$selection)
  draw_with(graphics::plot, list(
    x = fit$selection$lambda, y = fit$selection$error, log = "x", type = "b",
    xlab = "Lambda", ylab = sub("^m", "M", error_name(fit)),
    main = "Leave-one-out error"
  ), ...)
  graphics::abline(v = fit$lambda, lty = 2)
}

has_errors <- function(table) any(is.finite(table$error))

check_has_errors <- function(table) {
  if (!has_errors(table)) {
    abort("argument", "`max_seconds` left this fit without errors to plot.")
  }
  table
}

error_name <- function(fit) response_method(new_response(fit), "error_name")
