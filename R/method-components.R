#' The variances, bandwidths and periods of a fit
#'
#' The parameters of a fit's kernel and of its noise, in the data's own units.
#'
#' - A term's `variance` is what it adds to the variance of the response, or
#'   with a `family` to that of the linear predictor. For a linear or polynomial
#'   term it multiplies the kernel of the scaled features.
#' - A bar term with slopes has the variance of each coefficient, and their
#'   correlations.
#' - A `bandwidth` is the distance over which the term can bend. Where
#'   variables are mixed, it is along the variable's own axis. It is `NA` for
#'   one that [krr_learn()] transformed.
#' - A term on a map has a `range`: the distance at which its correlation has
#'   fallen to 0.05, in the direction where that is farthest. If directions
#'   differ, the `angle` of that one is in degrees clockwise from the north, and
#'   the `ratio` is the shortest range divided by the longest, as in gstat's
#'   `anis`. A map is a geometry, two coordinates as in [krr_maps], or the only
#'   two variables of a mixed metric. A geometry of longitudes has its range in
#'   metres. For a transformed coordinate these are typical values. They have no
#'   standard errors.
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
  table <- with_ranges(table, length(tables), fit)
  if (length(tables) > 1) {
    labels <- response_names(fit$coefficients)
    labels <- rep(labels, each = nrow(table) / length(tables))
    table <- cbind(response = labels, table)
  }
  if (is_least_squares(response)) table else with_family_rows(table, response)
}

# The `table` has the same rows for each of `count` responses.
with_ranges <- function(table, count, fit) {
  layout <- feature_layout(fit$blueprint)
  layout$place <- feature_places(fit$blueprint)
  ranges <- range_table(fit$kernel, layout)
  ranges$std.error <- NA_real_ * ranges$estimate
  each <- lapply(chunks(nrow(table), nrow(table) / count), function(rows) {
    own <- rbind(table[rows, ], ranges)
    own[order(match(own$term, own$term)), ]
  })
  `rownames<-`(do.call(rbind, each), NULL)
}

# For each feature of a geometry, what it is a coordinate in: a "plane", the
# "globe", or "degrees". It is "" for the others.
feature_places <- function(blueprint) {
  places <- vapply(blueprint$terms, function(term) {
    coding <- blueprint$codings[[term[1]]]
    if (length(term) > 1 || is.null(coding[["axes"]])) {
      return("")
    }
    on_earth <- if (coding$kind == "geometry") "globe" else "degrees"
    if (coding$is_longlat) on_earth else "plane"
  }, "")
  rep(places, term_widths(blueprint))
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
