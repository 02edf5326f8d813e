#' Linear terms beside the kernel
#'
#' The estimates and the uncertainty of the `linear` terms of a fit. They read
#' as in [lm()], but are adjusted for whatever smooth effect the kernel's
#' variables have. Intervals are normal ones, and take `lambda` and the kernel
#' as known.
#'
#' With `A = K + lambda W^-1` and the model matrix `X`, `coef(fit, "linear")` is
#' the generalised least-squares estimate `(X' A^-1 X)^-1 X' A^-1 y`, and its
#' covariance is `s2 (X' A^-1 X)^-1`; see [predict.scrcd_krr()] for `s2`. With a
#' `family`, `W` holds the working weights. With bar terms too, the estimates
#' and their covariance come from the marginal likelihood; see [krr_groups].
#'
#' As in [lm()], a column that depends on earlier ones has the coefficient `NA`.
#' Several responses put `response:` in front of each name.
#'
#' `coef(fit)` gives the kernel's coefficients, which `vcov()` does not
#' describe. These tools test the linear terms instead: `coeftest()` and
#' `coefci()` of lmtest; `linearHypothesis()`, `deltaMethod()` and `Confint()`
#' of car; `glht()` of multcomp, with a matrix or equations; and `hypotheses()`
#' of marginaleffects. Give any other tool `coef(fit, "linear")`.
#'
#' @section Intervals for the variances of groups:
#' As in lme4, `confint(fit, "theta_")` gives limits for the standard deviations
#' and correlations of the random effects, and for the noise's `sigma`. One can
#' be asked for by its name there, such as `"sd_(Intercept)|g"`, and `"beta_"`
#' stands for all the linear terms.
#'
#' For a model of bar terms alone, they come from the profile of the plain
#' likelihood, and equal lme4's. That takes a few hundred fits for each limit.
#' `method = "Wald"` takes none: its limits are normal ones for the logarithm of
#' a standard deviation and for Fisher's z of a correlation. They are too narrow
#' for few groups, and `NA` for a variance near zero. They are also what you get
#' beside a kernel, for [krr_student()] and [krr_multinomial()], and where the
#' likelihood came from random probes.
#'
#' @param object A result of [krr_learn()], [krr_fit()] or [krr_tune()]
#'   with `linear` terms or a `family`.
#' @param complete `TRUE` or `FALSE`: keep the rows and columns of aliased
#'   terms, as `NA`?
#' @param parm Names or numbers of the linear terms; all by default. For
#'   variances, see below.
#' @param method For variances, `"profile"` or `"Wald"`; see below.
#' @param level The coverage of the intervals, a number between 0 and 1.
#' @param newdata `NULL`, or rows as for [predict.scrcd_krr()]. `vcov()` then
#'   gives the joint covariance of the function at those rows, for any fit. It
#'   is on the scale of the link, and its diagonal has the squares of `se.fit`.
#'   Several responses or classes come one after the other.
#' @param ... With `newdata`, any of `noise`, `linear`, `offset`, `among`,
#'   `allow.new.levels`, `re.form` and `control`, as for [predict.scrcd_krr()].
#'   Otherwise it must be empty.
#' @return `vcov()` gives the covariance matrix, and `confint()` a matrix with
#'   the lower and upper limit of each term.
#' @examples
#' fit <- krr_fit(mpg ~ wt + hp, mtcars, linear = ~ factor(am))
#' coef(fit, "linear")
#' vcov(fit)
#' confint(fit)
#'
#' # The standard error of the difference between two predictions
#' V <- vcov(fit, newdata = mtcars[c("Valiant", "Fiat 128"), ])
#' sqrt(V[1, 1] + V[2, 2] - 2 * V[1, 2])
#' @name krr_linear
NULL

fit_linear <- function(fit) {
  fit[["linear"]] %||% abort(
    "argument", "This fit has no linear terms: see `linear` in `?krr_fit`. ",
    "`krr_effects(se = TRUE)` gives the uncertainty of the kernel's effects."
  )
}

# A column for each response, or for each later class against the first.
linear_matrix <- function(fit) {
  values <- over_members(fit, function(own) fit_linear(own)$coefficients)
  colnames(values) <- colnames(fit$coefficients)
  if (is_coupled_fit(fit)) values[, -1, drop = FALSE] - values[, 1] else values
}

# As one named vector, response by response.
linear_coefficients <- function(fit, complete = TRUE) {
  values <- linear_matrix(fit)
  labels <- rownames(values)
  if (ncol(values) > 1) {
    responses <- rep(response_names(values), each = nrow(values))
    labels <- paste(responses, labels, sep = ":")
  }
  stats::setNames(c(values), labels)[complete | !is.na(values)]
}

#' @rdname krr_linear
#' @importFrom stats vcov
#' @export
vcov.scrcd_krr <- function(object, complete = TRUE, ..., newdata = NULL) {
  fit <- check_fit(object)
  if (!is.null(newdata)) {
    return(prediction_covariance(fit, newdata, ...))
  }
  check_no_dots(...)
  estimates <- linear_coefficients(fit)
  control <- start_clock(solver_control())
  each <- length(estimates) / length(fit$signal_sd)
  ats <- lapply(subfits_of(fit), function(own) {
    list(posterior = fit_posterior(own))
  })
  covariance <- direct_sum(over_independent(ats, function(at) {
    functionals <- function(posterior) list(design = diag(each))
    posterior_covariance(at$posterior, functionals, control)$covariance
  }))
  if (has_subfits(fit)) {
    order <- response_order(fit, each)
    covariance <- covariance[order, order, drop = FALSE]
  }
  dimnames(covariance) <- list(names(estimates), names(estimates))
  is_aliased <- is.na(estimates)
  if (!check_flag(complete, "complete")) {
    return(covariance[!is_aliased, !is_aliased, drop = FALSE])
  }
  covariance[is_aliased, ] <- covariance[, is_aliased] <- NA
  covariance
}

linear_table <- function(fit) {
  estimate <- linear_coefficients(fit)
  se <- sqrt(pmax(diag(stats::vcov(fit)), 0))
  z <- estimate / se
  cbind(
    Estimate = estimate, `Std. Error` = se, `z value` = z,
    `Pr(>|z|)` = 2 * stats::pnorm(-abs(z))
  )
}
