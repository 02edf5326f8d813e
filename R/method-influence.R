#' Leverage, standardised residuals and deviance
#'
#' The diagnostics that users of [lm()] and [glm()] know.
#'
#' A row's leverage `h` is how far its fitted value follows its own response,
#' from 0 to 1. The sum of the leverages is the fit's effective number of
#' parameters. They are exact up to 5,000 rows, and approximate beyond.
#'
#' Without linear terms, they are the diagonal of `K (K + lambda W^-1)^-1`,
#' which takes the mean as known. With a `family`, `W` holds the working
#' weights. For an average, they and the standardised residuals are the weighted
#' means of its members'.
#'
#' A residual has the variance `sigma^2 (1 - h) / weight` under the model of
#' [predict.scrcd_krr()]. `rstandard()` divides by its root. For least squares,
#' `rstudent()` also estimates `sigma` without that row. With a `family`, it
#' approximates the change in deviance when the row is left out, as R did for
#' [glm()] before version 4.6.
#'
#' @param model,object A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @param type For `rstandard()`, the residuals to divide; they differ only with
#'   a `family`, and the default is `"deviance"` in every version of R.
#'   `"predictive"` gives `residual / (1 - h)` instead, times the root of the
#'   weight.
#' @param ... Must be empty.
#' @return `hatvalues()`, `rstandard()`, `rstudent()` and `cooks.distance()`
#'   give a value for each row of positive weight, padded under `na.exclude`.
#'   The last three are matrices for several responses. `deviance()` gives the
#'   weighted sum of squared residuals of each response, or the family's
#'   deviance. `df.residual()` gives the number of rows minus the sum of `h`.
#' @examples
#' fit <- krr_fit(dist ~ speed, cars)
#' plot(hatvalues(fit), rstandard(fit))
#' c(deviance(fit), df.residual(fit))
#' @name krr_influence
NULL

fit_leverage <- function(fit) posterior_leverage(fit_posterior(fit))

standard_residuals <- function(fit, leverage, type = "deviance") {
  if (is_least_squares(new_response(fit))) {
    values <- leverage$standardised
  } else {
    residuals <- used_rows(fit, weighted_residuals(fit, type))
    values <- residuals / sqrt(leverage$unexplained) /
      posterior_sigma(fit_posterior(fit))
  }
  values[leverage$is_lone, ] <- NaN
  values
}

#' @rdname krr_influence
#' @importFrom stats hatvalues
#' @export
hatvalues.scrcd_krr <- function(model, ...) {
  check_no_dots(...)
  fit <- check_fit(model, "model")
  pad_used(fit, 1 - fit_leverage(fit)$unexplained, fill = 0)
}

#' @rdname krr_influence
#' @importFrom stats rstandard
#' @export
rstandard.scrcd_krr <- function(model,
                                type = c("deviance", "pearson", "predictive"),
                                ...) {
  check_no_dots(...)
  fit <- check_fit(model, "model")
  if (identical(type, "sd.1")) type <- "deviance"
  type <- check_choice(type, "type", c("deviance", "pearson", "predictive"))
  leverage <- fit_leverage(fit)
  if (type != "predictive") {
    return(pad_used(fit, standard_residuals(fit, leverage, type)))
  }
  residuals <- used_rows(fit, weighted_residuals(fit, "deviance"))
  left <- leverage$unexplained
  pad_used(fit, residuals / replace(left, left == 0, NaN))
}

#' @rdname krr_influence
#' @importFrom stats rstudent
#' @export
rstudent.scrcd_krr <- function(model, ...) {
  check_no_dots(...)
  fit <- check_fit(model, "model")
  leverage <- fit_leverage(fit)
  r <- standard_residuals(fit, leverage)
  if (is_least_squares(new_response(fit))) {
    df <- nrow(r) - sum(ncol(fit[["linear"]]$map))
    return(pad_used(fit, r * sqrt((df - 1) / pmax(df - r^2, 0))))
  }
  pearson <- standard_residuals(fit, leverage, "pearson")
  left <- leverage$unexplained
  pad_used(fit, sign(r) * sqrt(left * r^2 + (1 - left) * pearson^2))
}

#' @rdname krr_influence
#' @importFrom stats cooks.distance
#' @export
cooks.distance.scrcd_krr <- function(model, ...) {
  check_no_dots(...)
  fit <- check_fit(model, "model")
  leverage <- fit_leverage(fit)
  h <- 1 - leverage$unexplained
  r <- standard_residuals(fit, leverage, "pearson")
  pad_used(fit, r^2 * h / (leverage$unexplained * sum(h)))
}

#' @rdname krr_influence
#' @importFrom stats deviance
#' @export
deviance.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  residuals <- used_rows(fit, weighted_residuals(fit, "deviance"))
  stats::setNames(colSums(residuals^2), names(stats::sigma(fit)))
}

#' @rdname krr_influence
#' @importFrom stats df.residual
#' @export
df.residual.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  sum(fit_leverage(check_fit(object))$unexplained)
}
