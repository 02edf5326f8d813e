#' Marginal effects of a kernel ridge fit
#'
#' How the prediction changes with each input column, in the data's own units
#' and through any transformation in the formula.
#'
#' For a number or a date the effect is the derivative, by central differences
#' with a step of 1e-4 standard deviations. For a factor, text or logical column
#' it is the change from the first level to each other level. For a factor
#' response, the effects are on the class probabilities.
#'
#' @param fit A result of [krr_fit()].
#' @param newdata A data frame or matrix of the points at which to take the
#'   effects; `NULL` for the training rows.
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
#'     \item{`variable`}{The input column of each effect.}
#'     \item{`data`}{The points, as a data frame.}
#'   }
#' @examples
#' effects <- krr_effects(krr_fit(mpg ~ wt + log(hp) + factor(am), mtcars))
#' effects
#' plot(effects)
#' @export
krr_effects <- function(fit, newdata = NULL) {
  fit <- check_fit(fit, "fit")
  training <- fit$data[fit$used, , drop = FALSE]
  data <- training
  if (!is.null(newdata)) data <- input_frame(fit$blueprint, newdata)
  outcome <- function(data) {
    scores <- predict_scores(fit, new_features(fit$blueprint, data))
    as.matrix(scores_as(fit, scores, if (is.factor(fit$y)) "prob" else "raw"))
  }
  is_incomplete <- is.na(outcome(data)[, 1])
  by_input <- lapply(names(data), function(name) {
    at <- function(values) outcome(replace(data, name, list(values)))
    input_effects(at, data[[name]], training[[name]], name, fit$blueprint)
  })
  effects <- unlist(by_input, recursive = FALSE)
  responses <- colnames(effects[[1]]) %||% seq_len(ncol(effects[[1]]))
  pointwise <- do.call(cbind, unname(effects))
  pointwise[is_incomplete, ] <- NA
  colnames(pointwise) <- if (length(responses) == 1) {
    names(effects)
  } else {
    outer(responses, names(effects), paste, sep = ":")
  }
  structure(
    list(
      pointwise = pointwise, average = colMeans(pointwise, na.rm = TRUE),
      variable = rep(names(data), lengths(by_input) * length(responses)),
      data = data
    ),
    class = "scrcd_effects"
  )
}

# A named list of matrices. `at(values)` predicts with this input replaced.
input_effects <- function(at, values, training, name, blueprint) {
  uses_it <- vapply(blueprint$variables, function(variable) {
    name %in% all.vars(variable)
  }, NA)
  kinds <- vapply(blueprint$codings[uses_it], `[[`, "", "kind")
  is_transformed <- !all(vapply(blueprint$variables[uses_it], is.name, NA))
  if (is_categorical(training, kinds)) {
    levels <- sort(unique(training), method = "radix")
    fixed <- lapply(seq_along(levels), function(k) {
      at(rep(levels[k], length(values)))
    })
    changes <- lapply(fixed[-1], `-`, fixed[[1]])
    return(stats::setNames(changes, sprintf("%s%s", name, levels[-1])))
  }
  if (inherits(values, "difftime")) units(values) <- units(training)
  if (!is.matrix(training)) {
    effect <- derivative(at, values, training, is_transformed)
    return(stats::setNames(list(effect), name))
  }
  columns <- seq_len(ncol(training))
  effects <- lapply(columns, function(k) {
    at_column <- function(column) at(`[<-`(values, , k, value = column))
    derivative(at_column, values[, k], training[, k], is_transformed)
  })
  stats::setNames(effects, paste0(name, if (ncol(training) > 1) columns))
}

# Also a number that the formula only uses as a factor, as in `factor(cyl)`.
is_categorical <- function(training, kinds) {
  labels <- c("factor", "ordered")
  !is.matrix(training) && (is.logical(training) ||
    column_kind(training) %in% labels ||
    (all(kinds %in% labels) && length(unique(training)) <= 50))
}

derivative <- function(at, values, training, is_transformed) {
  spread <- safe_sd(as.double(training))
  step <- rep(1e-4 * if (isTRUE(spread > 0)) spread else 1, length(values))
  # log() and the like bend most near 0, and end there.
  if (is_transformed && all(as.double(training) > 0)) {
    step <- pmin(step, 1e-4 * abs(as.double(values)))
  }
  above <- values + step
  below <- values - step
  (at(above) - at(below)) / (as.double(above) - as.double(below))
}

#' @export
print.scrcd_effects <- function(x, ...) {
  quartiles <- t(apply(
    x$pointwise, 2, stats::quantile, 1:3 / 4,
    na.rm = TRUE, names = FALSE
  ))
  colnames(quartiles) <- c("1Q", "Median", "3Q")
  cat("Marginal effects at", format_count(nrow(x$pointwise)), "points\n")
  print(cbind(Average = x$average, quartiles), digits = 4)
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
    draw_with(graphics::plot, c(point_style(nrow(x$data)), list(
      x = effect_axis(x, k), y = x$pointwise[, k], xlab = x$variable[k],
      ylab = "Effect", main = labels[k]
    )), ...)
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
