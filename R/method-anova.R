#' Compare fits by their likelihood
#'
#' A table of the [marginal likelihood][logLik.scrcd_krr], the AIC and the BIC
#' of several fits to the same responses, in order of their parameters. Each is
#' tested against the one before it, where such a test is valid.
#'
#' The likelihood-ratio test needs the smaller fit to be a special case of the
#' larger, and what differs between them to be estimated by the likelihood. So
#' there is a p-value in two cases, for fits of one family:
#'
#' - The larger fit adds `linear` terms, and both have the same kernel and
#'   `lambda`. Give the smaller fit those of the larger.
#' - Both fits are sums or have bar terms whose parameters were all estimated by
#'   restricted likelihood, and the larger adds terms. A variance of 0 is at the
#'   edge of its range, so this p-value is too large, often twice. The
#'   likelihood is not maximised anew, as lme4's `anova()` would do.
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
  check_comparable(fits)
  values <- lapply(fits, stats::logLik, control = control)
  if (anyNA(unlist(values))) {
    abort("argument", "A quasi family has no likelihood to compare.")
  }
  counts <- vapply(values, attr, double(1), "df")
  ranks <- order(counts, vapply(fits, linear_count, double(1)))
  likelihood_table(fits[ranks], values[ranks], counts[ranks])
}

linear_count <- function(fit) {
  if (is.null(fit[["linear"]])) 0 else length(linear_coefficients(fit, FALSE))
}

fit_labels <- function(codes) {
  labels <- paste0("fit", seq_along(codes))
  is_name <- vapply(codes, is.name, NA)
  labels[is_name] <- as.character(codes[is_name])
  given <- nzchar(names(codes) %||% "")
  make.unique(replace(labels, given, names(codes)[given]))
}

check_comparable <- function(fits) {
  all_obs <- lapply(fits, new_observations)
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
    y <- cbind(fit$y, fit[["trials"]])
    unname(rows_of(y, which(fit$used)))
  })
  is_same <- vapply(data, function(y) isTRUE(all.equal(y, data[[1]])), NA)
  if (!all(is_same)) {
    abort(
      "shape", backticked(names(fits)[!is_same][1]), " and ",
      backticked(names(fits)[1]), " were not fitted to the same responses, so ",
      "their likelihoods cannot be compared. Missing values may have removed ",
      "different rows."
    )
  }
}

likelihood_table <- function(fits, values, counts) {
  later <- seq_along(fits)[-1]
  gains <- vapply(later, function(k) {
    tested_count(fits[[k]]) - tested_count(fits[[k - 1]])
  }, double(1))
  doubts <- vapply(later, function(k) {
    doubt_of_test(fits[[k - 1]], fits[[k]], gains[k - 1]) %||% ""
  }, "")
  if_tested <- function(x) c(NA, replace(x, doubts != "", NA))
  table <- data.frame(
    npar = counts, AIC = vapply(values, stats::AIC, double(1)),
    BIC = vapply(values, stats::BIC, double(1)), logLik = unlist(values),
    Chisq = if_tested(pmax(2 * diff(unname(unlist(values))), 0)),
    Df = if_tested(gains)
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

# The parameters that a test can be about.
tested_count <- function(fit) {
  linear_count(fit) + if (has_estimated_sum(fit)) fit$estimates$count else 0
}

# NULL if twice the gain is about chi-squared under the smaller fit.
doubt_of_test <- function(smaller, larger, gained) {
  pair <- lapply(list(smaller, larger), new_observations)
  is_alike <- function(part) isTRUE(all.equal(part(pair[[1]]), part(pair[[2]])))
  family_of <- function(obs) {
    c(obs$response[c("kind", "link")], open_parameters(obs$response))
  }
  kernels <- doubt_of_kernels(smaller, larger)
  if (!is_alike(family_of)) {
    "their families differ"
  } else if (!is_alike(function(obs) unname(obs$w))) {
    "their weights differ"
  } else if (!is.null(kernels)) {
    kernels
  } else if (gained <= 0 || !has_nested_trend(pair[[1]], pair[[2]])) {
    "neither is a special case of the other"
  } else if (is_centred(pair[[1]]) != is_centred(pair[[2]])) {
    "the mean of one is a plain average. Give it `linear = ~ 1`"
  }
}

# A fit without linear terms has its mean.
has_nested_trend <- function(smaller, larger) {
  columns <- function(obs) cbind(obs$design, if (is_centred(obs)) 1 + 0 * obs$w)
  own <- cbind(columns(smaller), smaller$offset - larger$offset)
  left <- qr.resid(qr(columns(larger)), own)
  all(colSums(left^2) <= 1e-14 * colSums(own^2))
}

doubt_of_kernels <- function(smaller, larger) {
  if (has_estimated_sum(smaller) && has_estimated_sum(larger)) {
    is_nested <- all(term_keys(smaller) %in% term_keys(larger))
    return(if (!is_nested) "the terms of one are not all in the other")
  }
  fields <- c("x", "kernel", "lambda")
  if (has_estimated_sum(smaller) != has_estimated_sum(larger)) {
    "only one had its variances estimated by the likelihood"
  } else if (!isTRUE(all.equal(smaller[fields], larger[fields]))) {
    paste(
      "their kernels or `lambda` differ, and were not estimated by the",
      "likelihood. To test linear terms, give both fits the same ones"
    )
  }
}

has_estimated_sum <- function(fit) {
  !is.null(fit[["estimates"]]) && is.null(fit[["added"]]) &&
    is.null(fit$call[["lambda"]])
}

# What makes two fits' terms the same but for their estimated parameters.
term_keys <- function(fit) {
  kernel <- fit$kernel
  fixed <- c("nu", "degree", if (!inherits(fit, "scrcd_learn")) "bandwidth")
  factors <- vapply(kernel$factors, function(factor) {
    toString(c(
      factor$name, colnames(fit$x)[factor[["columns"]]],
      signif(unlist(factor[fixed]) %||% 0, 8),
      signif(factor[["period"]] %||% 0, 2)
    ))
  }, "")
  vapply(kernel$terms, function(term) toString(factors[term$factors]), "")
}
