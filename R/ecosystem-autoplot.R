#' Plots with ggplot2
#'
#' [ggplot2::autoplot()] methods: residuals against fitted values for a fit (or
#' scores by class), the error curves of [krr_tune()], the pointwise effects of
#' [krr_effects()], and the convergence of a solver.
#'
#' @param object The result to plot.
#' @inheritParams plot.scrcd_krr
#' @inheritParams plot_history
#' @param ... Must be empty.
#' @return A ggplot object.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- krr_fit(Volume ~ ., trees)
#' ggplot2::autoplot(fit)
#' ggplot2::autoplot(krr_effects(fit))
#' @name krr_autoplot
NULL

# An empty plot, with each aesthetic mapped to the column that `...` names.
canvas <- function(data, ...) {
  ggplot2::ggplot(data, do.call(ggplot2::aes, lapply(list(...), as.name)))
}

#' @rdname krr_autoplot
#' @aliases autoplot.scrcd_krr
#' @usage \method{autoplot}{scrcd_krr}(object, response = 1, ...)
#' @rawNamespace S3method(ggplot2::autoplot, scrcd_krr, autoplot_scrcd_krr)
autoplot_scrcd_krr <- function(object, response = 1, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  points <- diagnostic_points(fit, response)
  if (has_classes(new_response(fit))) {
    points$class <- used_rows(fit, fit$y)
    return(
      canvas(points, x = "class", y = "fitted") + ggplot2::geom_boxplot() +
        ggplot2::labs(x = "Class", y = score_name(fit))
    )
  }
  canvas(points, x = "fitted", y = "residual") + point_layer(nrow(points)) +
    ggplot2::labs(x = "Fitted value", y = "Residual")
}

point_layer <- function(count) {
  list(
    ggplot2::geom_point(colour = point_style(count)$col, na.rm = TRUE),
    ggplot2::geom_hline(yintercept = 0, linetype = "dashed")
  )
}

#' @rdname krr_autoplot
#' @aliases autoplot.scrcd_tune
#' @usage \method{autoplot}{scrcd_tune}(object, ...)
#' @rawNamespace S3method(ggplot2::autoplot, scrcd_tune, autoplot_scrcd_tune)
autoplot_scrcd_tune <- function(object, ...) {
  check_no_dots(...)
  tuning <- check_has_errors(check_fit(object)$tuning)
  tuning$bandwidth <- addNA(factor(signif(tuning$bandwidth, 3)), ifany = TRUE)
  styles <- line_styles(levels(tuning$bandwidth))
  canvas(tuning,
    x = "lambda", y = "error", colour = "bandwidth", linetype = "bandwidth"
  ) +
    ggplot2::geom_line() + ggplot2::geom_point() +
    ggplot2::scale_colour_manual(values = styles$col, na.value = "black") +
    ggplot2::scale_linetype_manual(values = styles$lty, na.value = "solid") +
    ggplot2::scale_x_log10() + ggplot2::scale_y_log10() +
    ggplot2::labs(x = "Lambda", y = "Cross-validated mean squared error")
}

#' @rdname krr_autoplot
#' @aliases autoplot.scrcd_effects
#' @usage \method{autoplot}{scrcd_effects}(object, ...)
#' @rawNamespace S3method(ggplot2::autoplot, scrcd_effects,
#' autoplot_scrcd_effects)
autoplot_scrcd_effects <- function(object, ...) {
  check_no_dots(...)
  labels <- colnames(object$pointwise)
  points <- data.frame(
    term = factor(rep(labels, each = nrow(object$pointwise)), labels),
    value = unlist(lapply(seq_along(labels), function(k) {
      as.double(effect_axis(object, k))
    })),
    effect = c(object$pointwise)
  )
  canvas(points, x = "value", y = "effect") + point_layer(nrow(object$data)) +
    ggplot2::facet_wrap("term", scales = "free") +
    ggplot2::labs(x = "Value of the input", y = "Effect")
}

#' @rdname krr_autoplot
#' @aliases autoplot.scrcd_solution
#' @usage \method{autoplot}{scrcd_solution}(object, against = "epoch", ...)
#' @rawNamespace S3method(ggplot2::autoplot, scrcd_solution,
#' autoplot_scrcd_solution)
autoplot_scrcd_solution <- function(object, against = "epoch", ...) {
  check_no_dots(...)
  history <- as.data.frame(as_history(object))
  canvas(history, x = check_axis(against), y = "residual") +
    ggplot2::geom_line() + ggplot2::scale_y_log10() +
    ggplot2::labs(y = "Relative residual")
}

#' @rdname krr_learn_methods
#' @aliases autoplot.scrcd_learn
#' @usage \method{autoplot}{scrcd_learn}(object, response = 1,
#'   which = c("relevance", "residuals"), ...)
#' @rawNamespace S3method(ggplot2::autoplot, scrcd_learn, autoplot_scrcd_learn)
autoplot_scrcd_learn <- function(object, response = 1,
                                 which = c("relevance", "residuals"), ...) {
  check_no_dots(...)
  which <- check_choice(which, "which", c("relevance", "residuals"))
  if (which == "residuals") {
    return(autoplot_scrcd_krr(object, response))
  }
  relevance <- leading_relevance(object)
  bars <- data.frame(
    variable = factor(names(relevance), names(relevance)), relevance = relevance
  )
  canvas(bars, x = "relevance", y = "variable") +
    ggplot2::geom_col(fill = "#0072B2") +
    ggplot2::labs(x = "Relevance", y = NULL)
}

#' @rawNamespace S3method(ggplot2::autoplot, scrcd_responses,
#'   autoplot_responses)
autoplot_responses <- function(object, response = 1, ...) {
  show_response(ggplot2::autoplot, object, response, ...)
}
