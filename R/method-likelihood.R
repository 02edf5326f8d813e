#' The marginal likelihood of a fit
#'
#' How probable the responses are under the fit's kernel and noise, on average
#' over all the functions that the kernel allows. A more flexible kernel does
#' not always score higher, so this compares fits, also through [AIC()], [BIC()]
#' and [anova()][anova.scrcd_krr].
#'
#' With `A = K + lambda W^-1` and `r` the response less its mean or its linear
#' terms, it is `-(n log(2 pi s2) + log det A + n) / 2` at the maximum
#' `s2 = r' A^-1 r / n`. Several responses count as independent. With a `family`
#' it is the Laplace approximation, or for a single group its quadrature; see
#' [krr_groups]. As for [glm()], it is `NA` if the family has
#' no likelihood, like the quasi families.
#'
#' For an average from [krr_learn()], it is that of the heaviest member.
#'
#' The degrees of freedom count what was estimated from the response: the mean
#' or the linear terms, `s2` or a family's parameters, and `lambda` and the
#' kernel's parameters if they were chosen, tuned or learned. Features that
#' share a learned bandwidth count once. The default bandwidth and a transform
#' to ranks ignore the response, and do not count.
#'
#' The value is exact for groups alone, and else up to 8,000 rows, if the memory
#' allows. Beyond that the determinant is estimated from random probes
#' (stochastic Lanczos quadrature), and the result has a standard error. The
#' probes are the same in every call, and leave R's random numbers alone.
#'
#' @param object A result of [krr_learn()], [krr_fit()] or [krr_tune()]
#'   for a numeric response or a `family`.
#' @param method `"auto"`, `"exact"` or `"lanczos"`.
#' @param probes The number of random probes, at least 2. The standard error
#'   falls with its square root.
#' @param control A list from [solver_control()].
#' @param ... Must be empty.
#' @return An object of class `logLik`. Its attribute `"se"` is the standard
#'   error of an estimate, which is printed too, or 0.
#' @examples
#' smooth <- krr_fit(stations ~ ., quakes[1:300, ])
#' rough <- update(smooth, kernel = kernel_laplace())
#' logLik(smooth)
#' AIC(smooth, rough)
#' @importFrom stats logLik
#' @export
logLik.scrcd_krr <- function(object, method = c("auto", "exact", "lanczos"),
                             probes = 12, control = solver_control(), ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  method <- check_choice(method, "method", c("auto", "exact", "lanczos"))
  probes <- check_count(probes, "probes", least = 2)
  control <- start_clock(control)
  fits <- lapply(subfits_of(fit), function(own) member_fits(own)[[1]])
  if (is_correlated(fit)) fits <- list(stacked_fit(fits[[1]]))
  found <- lapply(fits, plain_likelihood, method, probes, control)
  error <- sqrt(sum(field_of(found, "error")^2))
  structure(
    sum(field_of(found, "value")),
    df = sum(field_of(found, "df")), nobs = nrow(fit$x), se = error,
    class = c(if (!identical(error, 0)) "scrcd_logLik", "logLik")
  )
}

# The `value`, its `error` and the `df` of a fit that is one solve.
plain_likelihood <- function(fit, method, probes, control) {
  posterior <- fit_posterior(check_exact(fit, "The likelihood"))
  value <- response_method(posterior$response, "log_likelihood")(posterior, fit)
  determinant <- list(value = 0, error = 0)
  if (!is.na(value)) {
    determinant <- posterior_determinant(posterior, method, probes, control)
  }
  responses <- length(fit$signal_sd)
  list(
    value = value - responses * determinant$value / 2 +
      sum(fit[["marginal"]]$gain, fit[["log_jacobian"]]),
    error = responses * determinant$error / 2,
    df = as.double(parameter_count(fit, posterior))
  )
}

#' @export
print.scrcd_logLik <- function(x, ...) {
  NextMethod()
  cat("Estimated, with a standard error of ", format(attr(x, "se"), digits = 2),
    "\n",
    sep = ""
  )
  invisible(x)
}

parameter_count <- function(fit, posterior) {
  each <- ncol(posterior$linear$map) + is_centred(posterior) +
    counts_dispersion(posterior$response) +
    length(open_parameters(posterior$response))
  tuned <- vapply(fit[["tuning"]][c("bandwidth", "lambda")], function(values) {
    length(unique(values)) > 1
  }, NA)
  is_learned <- inherits(fit, "scrcd_learn") && !is_reml_fit(fit)
  free_scores <- ncol(posterior$alpha) - is_coupled(posterior$response)
  free_scores * each + sum(tuned, fit[["estimates"]]$count) +
    (is_learned || !is.null(fit$selection))
}
