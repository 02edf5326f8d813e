#' The variances, bandwidths and periods of a fit
#'
#' The parameters of a fit's kernel and of its noise, in the data's own units.
#'
#' - A term's `variance` is what it adds to the variance of the response, or
#'   with a `family` to that of the linear predictor. For a linear or polynomial
#'   term it multiplies the kernel of the scaled features.
#' - A bar term with slopes has the variance of each coefficient, and their
#'   correlations.
#' - A `bandwidth` is the distance over which the term can bend. It is `NA` for
#'   a variable that [krr_learn()] transformed or mixed with others.
#' - A `period` that follows the calendar is given as its mean length, such as
#'   30.44 days for a month. The fit's `kernel` prints which periods do.
#' - The noise has the variance of a row of weight 1. With a `family` it has
#'   instead its `dispersion` if that is estimated, the `theta` of
#'   [krr_negbin()], or the `scale` and `df` of [krr_student()].
#'
#' Standard errors come with the parameters that were estimated by the
#' likelihood: those of bar terms, and those of a sum that [krr_learn()]
#' learned. They rest on the curvature of the likelihood, so they are rough for
#' few groups, and `NA` for a variance near zero.
#'
#' @section How they are estimated:
#' They maximise the restricted likelihood or, with a `family`, the marginal
#' one; see [krr_groups]. For groups alone, and up to 2,000 rows, that uses no
#' random numbers. Otherwise it takes 16 fixed random vectors, which move an
#' estimate by about a quarter of its standard error. The fit measures this, and
#' warns if it is above a whole one. If a term has a bandwidth, the estimates
#' and their standard errors come from at most 250,000 of the rows. The fit
#' itself uses all of them.
#'
#' @param fit A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @return A data frame with a row for each parameter: its `term`, the name of
#'   the `parameter`, its `estimate` and its `std.error`. Several responses have
#'   these rows each, and a first column `response`.
#' @seealso [kernel_sums], [krr_groups] and [VarCorr()].
#' @examples
#' fit <- krr_fit(weight ~ (Time | Chick), ChickWeight, linear = ~Time)
#' krr_components(fit)
#' @export
krr_components <- function(fit) {
  fit <- check_fit(fit, "fit")
  if (has_subfits(fit)) {
    tables <- over_subfits(fit, krr_components)
    return(rbind(tables_by_response(fit, tables), correlation_table(fit)))
  }
  response <- new_response(fit)
  layout <- feature_layout(fit$blueprint)
  tables <- lapply(fit$signal_sd^2, function(variance) {
    component_table(fit$kernel, variance, fit$lambda * variance, layout)
  })
  table <- do.call(rbind, tables)
  errors <- fit[["estimates"]]$errors
  table$std.error <- if (length(errors) == nrow(table)) errors else NA_real_
  if (length(tables) > 1) {
    labels <- rep(response_names(fit$coefficients), each = nrow(tables[[1]]))
    table <- cbind(response = labels, table)
  }
  if (is_least_squares(response)) table else with_family_rows(table, response)
}

# Do they say more than print() does?
has_components <- function(fit) {
  is_correlated(fit) ||
    any(vapply(subfits_of(fit), function(own) is_sum(own$kernel), NA))
}

correlation_table <- function(fit) {
  if (is_correlated(fit)) {
    cbind(response = NA_character_, fit$joint[[1]]$correlations)
  }
}

describe_correlations <- function(fit) {
  table <- correlation_table(fit)
  table <- utils::head(table[table$term == table$term[1], ], 6)
  pairs <- sub("^correlation ", "", table$parameter)
  if (length(pairs)) {
    strwrap(exdent = 2, width = 80, paste0(
      "Correlations of the ", table$term[1], ": ",
      toString(sprintf("%s %.2f", pairs, table$estimate))
    ))
  }
}

# The last row is the noise's: a family's dispersion, or its own parameters.
with_family_rows <- function(table, response) {
  last <- nrow(table)
  if (is.na(known_dispersion(response))) {
    table$parameter[last] <- "dispersion"
    return(table)
  }
  values <- family_parameters(response)
  rbind(table[-last, ], if (length(values)) {
    data.frame(
      term = "noise", parameter = names(values), estimate = unname(values),
      std.error = unname(response$std.errors)
    )
  })
}
