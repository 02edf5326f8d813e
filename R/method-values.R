#' Methods for a kernel ridge fit
#'
#' The accessors that users of [lm()] know. [update()] works too.
#' `vignette("output")` explains each line of `summary()`, and
#' `summary(fit$solution)` says how the solver went about it.
#'
#' A text response has its classes in the order of [factor()], which follows the
#' locale. `print()` and `summary()` name the class whose probability a binomial
#' fit gives, and for two classes the one that has positive scores.
#'
#' @param object,x A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @param which `"kernel"` for `alpha`, or `"linear"` for the coefficients of
#'   the linear terms; see [krr_linear].
#' @param type `"response"` for the response minus the fit, or `"loo"` for the
#'   response minus the fit without that row and its copies. The second is
#'   exact up to 5,000 rows without a `family`, and else approximated as for the
#'   default `lambda`. For a factor, both are the +1 or -1 code minus the score.
#'   `"deviance"`, `"pearson"` and `"working"` are as for [glm()].
#'   `"quantile"` residuals are standard normal if the model of the noise is
#'   right, whatever the family; see [krr_families]. Where the noise varies (see
#'   [predict.scrcd_krr()]), they come from the leave-one-out residuals.
#' @param ... Only what other code passes for any model: `complete` for
#'   `coef()`, as in [stats::coef()], `use.fallback` for `nobs()` and `sigma()`,
#'   and `env` or `fixed.only` for `formula()`, of which the second leaves out
#'   the bar terms. `print()` ignores it.
#' @return `coef()` gives `alpha`, one for each row of positive weight, and
#'   `nobs()` their number. `fitted()` and `residuals()` give one value for each
#'   row, on the response's scale and padded under `na.exclude`. All three are
#'   matrices for several responses. `sigma()` gives the estimated noise
#'   standard deviation at weight 1, or with a `family` the root of its
#'   dispersion. `summary()` gives a list that prints. Its `held_out` has the
#'   `rmse` and the `coverage` of 95% prediction intervals, or for classes the
#'   `accuracy`, on rows that the fit has not seen. It also has the training
#'   `rmse`, `r.squared`, `sigma` and, where they apply,
#'   the training `accuracy`, the table of linear
#'   `coefficients`, the `deviance` and the names of the rows that
#'   [krr_student()] has `discounted`. With a `family`, `r.squared` is the
#'   deviance explained.
#' @examples
#' fit <- krr_fit(Volume ~ ., trees)
#' fit
#' summary(fit)$r.squared
#' head(cbind(fitted(fit), residuals(fit), residuals(fit, type = "loo")))
#' update(fit, . ~ . - Height, lambda = 0.1)
#' @name krr_methods
NULL

#' @rdname krr_methods
#' @export
coef.scrcd_krr <- function(object, which = c("kernel", "linear"), ...) {
  dots <- check_names(list(...), "complete", ": `which` picks the coefficients")
  fit <- check_fit(object)
  if (check_choice(which, "which", c("kernel", "linear")) == "kernel") {
    check_exact(fit, "`coef()` of the kernel")
    return(fit$coefficients)
  }
  complete <- check_flag(dots$complete %||% TRUE, "complete")
  values <- linear_matrix(fit)
  if (ncol(values) == 1) {
    return(linear_coefficients(fit, complete))
  }
  values[complete | !is.na(values[, 1]), , drop = FALSE]
}

#' @rdname krr_methods
#' @export
fitted.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  stats::predict(object)
}

#' @rdname krr_methods
#' @export
residuals.scrcd_krr <- function(object,
                                type = c(
                                  "response", "loo", "deviance", "pearson",
                                  "working", "quantile"
                                ), ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  types <- c("response", "loo", "deviance", "pearson", "working", "quantile")
  type <- check_choice(type, "type", types)
  response <- new_response(fit)
  control <- start_clock(solver_control())
  residuals <- switch(type,
    deviance = , pearson = weighted_residuals(fit, type),
    working = fit_residuals(fit) / link_slope(response, fit_scores(fit)),
    quantile = noisy_residuals(fit, control),
    fit_residuals(fit)
  )
  if (type == "loo") {
    found <- posterior_held_out(
      fit_posterior(fit), control, most_exact_diagnostic_rows
    )
    residuals <- with_used_rows(fit, residuals, found$residuals)
  }
  scores_as(response, stats::naresid(fit$na.action, residuals), "raw")
}

#' @rdname krr_methods
#' @importFrom stats family
#' @export
family.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  check_fit(object)[["family"]] %||% stats::gaussian()
}

#' @rdname krr_methods
#' @importFrom stats nobs
#' @export
nobs.scrcd_krr <- function(object, ...) {
  check_names(list(...), "use.fallback")
  nrow(check_fit(object)$x)
}

#' @rdname krr_methods
#' @importFrom stats sigma
#' @export
sigma.scrcd_krr <- function(object, ...) {
  check_names(list(...), "use.fallback")
  fit <- check_fit(object)
  posterior <- fit_posterior(fit)
  if (is_least_squares(posterior$response) && has_shared_noise(fit$kernel)) {
    sds <- lapply(member_fits(fit), function(own) {
      sqrt(own$lambda + sum(shared_variances(own$kernel))) * own$signal_sd
    })
    posterior$noise_sd <- root_sum_squares(sds, member_weights(fit))
  }
  posterior_sigma(posterior)
}

#' @rdname krr_methods
#' @export
formula.scrcd_krr <- function(x, ...) {
  check_names(list(...), c("env", "fixed.only"))
  is_fixed_only <- isTRUE(list(...)[["fixed.only"]])
  if (is.null(x[["terms"]])) {
    abort("argument", "This fit was not made from a formula.")
  }
  formula <- stats::formula(x$terms)
  if (length(x[["bars"]]) && !is_fixed_only) {
    own <- if (!identical(formula[[3]], 1)) formula[[3]]
    formula[[3]] <- sum_of(c(own, x$bars))
  }
  formula
}

# A named list of one column, or of one for each response.
suffixed <- function(values, name) {
  if (!is.matrix(values) || inherits(values, "Surv")) {
    return(stats::setNames(list(values), name))
  }
  columns <- lapply(seq_len(ncol(values)), function(k) unname(values[, k]))
  stats::setNames(columns, paste0(name, "_", response_names(values)))
}
