#' Compare fits by their likelihood
#'
#' A table of the [marginal likelihood][logLik.scrcd_krr], the AIC and the BIC
#' of several fits to the same responses, from the smallest model to the
#' largest. Each is tested against the one before it, where that is valid.
#'
#' The likelihood-ratio test needs the smaller fit to be a special case of the
#' larger, and what differs between them to be estimated by the likelihood. So
#' there is a p-value in two cases, for fits of one family:
#'
#' - The larger fit adds `linear` terms, and both have the same kernel and
#'   `lambda`. Give the smaller fit those of the larger.
#' - Both fits are sums or have bar terms whose parameters were all estimated by
#'   the likelihood, and the larger adds terms, slopes or correlations: it may
#'   have `(t | g)` for `(1 | g)` or for `(t || g)`. A variance of 0 is at the
#'   edge of its range, so its p-value is too large, often twice. Any period
#'   must have been given, and `lambda` must not.
#'
#' As in lme4, a least-squares fit of bar terms alone has its plain likelihood
#' maximised anew, so the table may have a little more than `logLik()`. Beside a
#' kernel, the likelihood is taken at the fit's own estimates. If only some of
#' the fits took a quadrature, they are maximised anew by Laplace's
#' approximation, which the others took. [AIC()] does not do this.
#'
#' Otherwise the p-value is `NA`, and a line above the table says why. The AIC
#' still compares the fits, but flatters a learned kernel: its form was picked
#' from many. Fits to other rows or responses are refused. So are quasi
#' families, which have no likelihood, and a mix of discrete and continuous
#' families.
#'
#' @param object,... Two or more results of [krr_learn()], [krr_fit()] or
#'   [krr_tune()].
#' @param control A list from [solver_control()].
#' @return A data frame of class `anova`, with a row for each fit and the
#'   columns `npar`, `AIC`, `BIC`, `logLik`, `Chisq`, `Df` and `Pr(>Chisq)`.
#' @examples
#' larger <- krr_fit(mpg ~ wt, mtcars, linear = ~ hp + am)
#' smaller <- update(larger, linear = ~1, lambda = larger$lambda)
#' anova(smaller, larger)
#' @importFrom stats anova
#' @export
anova.scrcd_krr <- function(object, ..., control = solver_control()) {
  fits <- list(object, ...)
  labels <- fit_labels(as.list(substitute(list(object, ...)))[-1])
  if (length(fits) < 2) {
    abort(
      "argument", "`anova()` compares two or more fits. For the terms of one, ",
      "see `summary()`, `krr_components()` and `krr_effects(se = TRUE)`."
    )
  }
  fits <- stats::setNames(Map(check_fit, fits, labels), labels)
  all_obs <- lapply(fits, new_observations)
  check_comparable(fits, all_obs)
  values <- lapply(fits, function(fit) {
    value <- stats::logLik(fit, control = control)
    if (is.na(value)) {
      abort("argument", "A quasi family has no likelihood to compare.")
    }
    value
  })
  values <- Map(`+`, values, gains_to_maxima(fits, start_clock(control)))
  ranks <- order(
    vapply(fits, tested_count, double(1)), vapply(values, attr, double(1), "df")
  )
  likelihood_table(fits[ranks], all_obs[ranks], values[ranks])
}

# Variances by the restricted likelihood are not quite the plain one's best. And
# a quadrature differs from Laplace's approximation by more than a test may
# gain.
gains_to_maxima <- function(fits, control) {
  by_quadrature <- vapply(fits, function(fit) {
    isTRUE(fit[["marginal"]]$has_quadrature)
  }, NA)
  Map(function(fit, is_odd) {
    is_anew <- is_odd || is_least_squares(new_response(fit))
    sum(if (is_anew && has_estimated_sum(fit)) gain_to_maximum(fit, control))
  }, fits, by_quadrature & !all(by_quadrature))
}

fit_labels <- function(codes) {
  labels <- paste0("fit", seq_along(codes))
  is_name <- vapply(codes, is.name, NA)
  labels[is_name] <- as.character(codes[is_name])
  given <- nzchar(names(codes) %||% "")
  make.unique(replace(labels, given, names(codes)[given]))
}

check_comparable <- function(fits, all_obs) {
  is_discrete <- vapply(all_obs, function(obs) {
    response <- obs$response
    has_classes(response) ||
      (!is_least_squares(response) && length(response_lattice(response, 1)) > 0)
  }, NA)
  if (length(unique(is_discrete)) > 1) {
    abort(
      "argument", "The likelihood of a discrete family is a probability, and ",
      "that of a continuous one a density. They cannot be compared."
    )
  }
  data <- lapply(fits, function(fit) {
    y <- cbind(fit$y, fit[["trials"]], fit[["spans"]])
    y <- unname(rows_of(y, which(fit$used)))
    cbind(replace(y, is.na(y), 0), is.na(y))
  })
  is_same <- vapply(data, are_same_numbers, NA, data[[1]])
  if (!all(is_same)) {
    abort(
      "shape", backticked(names(fits)[!is_same][1]), " and ",
      backticked(names(fits)[1]), " were not fitted to the same responses, so ",
      "their likelihoods cannot be compared. Missing values may have removed ",
      "different rows."
    )
  }
}

likelihood_table <- function(fits, all_obs, values) {
  later <- seq_along(fits)[-1]
  doubts <- vapply(later, function(k) {
    doubt_of_test(fits[k - 1:0], all_obs[k - 1:0]) %||% ""
  }, "")
  if_tested <- function(x) c(NA, replace(x, doubts != "", NA))
  table <- data.frame(
    npar = vapply(values, attr, double(1), "df"),
    AIC = vapply(values, stats::AIC, double(1)),
    BIC = vapply(values, stats::BIC, double(1)), logLik = unlist(values),
    Chisq = if_tested(pmax(2 * diff(unname(unlist(values))), 0)),
    Df = if_tested(diff(unname(vapply(fits, tested_count, double(1)))))
  )
  table$`Pr(>Chisq)` <- stats::pchisq(table$Chisq, table$Df, lower.tail = FALSE)
  error <- max(vapply(values, attr, double(1), "se"))
  notes <- c(
    sprintf(
      "No test of %s against %s: %s.", names(fits)[later],
      names(fits)[later - 1], doubts
    )[doubts != ""],
    if (error > 0) {
      sprintf("The likelihoods are estimates, with errors up to %.2g.", error)
    }
  )
  structure(table,
    heading = c("Marginal likelihoods", strwrap(notes, exdent = 2), ""),
    class = c("anova", "data.frame")
  )
}
