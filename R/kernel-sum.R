#' Sums and products of kernels
#'
#' Kernels add, multiply and take a variance: `k1 + k2`, `k1 * k2` and
#' `0.5 * k1`, to any depth. A sum suits effects that add up, such as a trend
#' and a season. A product suits one that changes with another, such as a season
#' that drifts. The result works wherever a kernel does.
#'
#' Each kernel acts on the variables that its `on` names. With a formula they
#' may be any columns of `data`. A kernel without `on` acts on all the variables
#' of the formula, or of `x`, but for those that name a group.
#'
#' With `on`, a bandwidth is in the variables' own units: days for a date,
#' seconds for a time, metres on the globe. So is a period. Without `on`, a
#' bandwidth refers to the scaled features, and so do the linear, polynomial and
#' custom kernels.
#'
#' `kernel_periodic()` is the Gaussian kernel on a circle that is one period
#' around: `exp(-(period sin(pi d / period) / pi)^2 / (2 bandwidth^2))` at a
#' distance `d`. `kernel_group()` is 1 for two rows of one level, and else 0.
#'
#' [krr_fit()] takes the variances as they are given, and [krr_learn()] learns
#' them, with the bandwidths and any period that is `NULL`; see
#' [krr_components()]. For groups, the formulas of [krr_groups] are shorter.
#'
#' @section Calendar periods:
#' A `period` that is a number, a `difftime` or a Duration of lubridate is
#' elapsed time, as suits tides and sunlight. People keep the calendar instead.
#' For one date or time, `period` may be `"day"`, `"week"`, `"month"`,
#' `"quarter"` or `"year"`, a multiple such as `"2 weeks"` or `"8 hours"`, or a
#' Period of lubridate such as `months(1)`.
#'
#' - Hours, days and weeks follow the local clock, so nine o'clock stays nine
#'   o'clock in summer time. The zone is that of the training data, or if they
#'   have none, that of the session that made the fit. New times in another zone
#'   are taken as the same instants.
#' - Months, quarters and years match each day of a month with the day of the
#'   same number, and the last day with the last day, however long the month is.
#'   So `d` counts every month as 31 days, or for years, every year as a leap
#'   year, and is then scaled to the period's mean length.
#'
#' @param e1,e2 Kernels, or for `*` one of them a number of at least 0.
#' @param period A positive number or length of time, or one for each variable;
#'   or a calendar period, as one string or Period. `NULL` lets the verbs find
#'   it in the data.
#' @param bandwidth The distance over which a season's shape changes: a positive
#'   number, or `NULL` for `period / (2 pi)`. For calendar months and quarters,
#'   `NULL` is one day.
#' @param on A one-sided formula, names or column numbers. A group of several
#'   variables has a level for each of their combinations.
#' @return A list of class `scrcd_kernel`.
#' @examples
#' series <- data.frame(year = c(time(co2)), ppm = c(co2))
#' kernel <- kernel_matern(30, on = ~year) +
#'   0.01 * kernel_periodic(1, on = ~year)
#' kernel
#' fit <- krr_fit(ppm ~ year, series, kernel)
#' head(predict(fit, type = "terms"))
#'
#' ends <- as.Date(c("2023-01-31", "2023-02-28", "2023-03-28"))
#' kernel_matrix(data.frame(ends), kernel = kernel_periodic("month"))
#' @name kernel_sums
NULL

#' @rdname kernel_sums
#' @export
Ops.scrcd_kernel <- function(e1, e2) {
  operator <- get(".Generic")
  if (missing(e2) || !operator %in% c("+", "*")) {
    abort(
      "argument", "Kernels can be added and multiplied, but `", operator,
      "` would not give a kernel."
    )
  }
  if (operator == "*" && !inherits(e1, "scrcd_kernel")) {
    return(scaled_sum(as_sum(e2), e1))
  }
  if (operator == "*" && !inherits(e2, "scrcd_kernel")) {
    return(scaled_sum(as_sum(e1), e2))
  }
  combined(as_sum(e1), as_sum(e2), operator)
}

scaled_sum <- function(kernel, variance) {
  variance <- check_number(check_no_units(variance, "variance"), "variance")
  with_variances(kernel, variance * term_variances(kernel))
}

combined <- function(left, right, operator) {
  others <- lapply(right$terms, function(term) {
    replace(term, "factors", list(term$factors + length(left$factors)))
  })
  factors <- c(left$factors, right$factors)
  kernel <- new_sum(factors, c(left$terms, others))
  if (operator == "*") {
    kernel$terms <- Map(function(a, b) {
      variance <- a$variance * b$variance
      list(variance = variance, factors = c(a$factors, b$factors))
    }, rep(left$terms, each = length(others)), rep(others, length(left$terms)))
  }
  with_origin(kernel, origin_of(left, right))
}

format_sum <- function(kernel) {
  paste(collapse = " + ", vapply(kernel$terms, function(term) {
    factors <- kernel$factors[term$factors]
    shown <- term[["label"]] %||% vapply(factors, format, "")
    variance <- if (term$variance != 1) format(term$variance, digits = 3)
    paste(c(variance, shown), collapse = " * ")
  }, ""))
}

# For each term, its variance times the product of `of()` of its factors.
over_factors <- function(kernel, of) {
  lapply(kernel$terms, function(term) {
    term$variance * Reduce(`*`, lapply(kernel$factors[term$factors], of))
  })
}

native_sum <- function(kernel, features) {
  widths <- field_of(kernel$factors, "width")
  pieces <- Map(function(factor, last) {
    columns <- as.integer(last - factor$width + seq_len(factor$width))
    if (has_codes(factor)) {
      return(list(group = columns))
    }
    list(columns = columns, kernel = native_kernel(factor, factor$width))
  }, kernel$factors, cumsum(widths))
  list(name = "sum", terms = lapply(kernel$terms, function(term) {
    is_code <- vapply(kernel$factors[term$factors], has_codes, NA)
    own <- pieces[term$factors]
    list(
      variance = term$variance, group = unlist(own[is_code], use.names = FALSE),
      factors = own[!is_code]
    )
  }))
}

# In R, for a sum that has a custom kernel.
sum_entries <- function(kernel, x, z) {
  Reduce(`+`, over_factors(kernel, function(factor) {
    kernel_cross(factor, factor_points(factor, x), factor_points(factor, z))
  }))
}

# For such a sum, each term as a `kernel` and its `x`, if that gives all of them
# a product of their own; else NULL.
separate_products <- function(kernel, x) {
  own <- lapply(separate_terms(kernel), function(term) {
    if (is_compiled(term)) list(kernel = term, x = x) else lifted_term(term, x)
  })
  if (all(lengths(own) > 0)) unname(own)
}

# Terms are independent, so their draws add up.
sum_draws <- function(kernel, x, count, negligible, control) {
  Reduce(`+`, lapply(seq_along(kernel$terms), function(k) {
    term <- sum_of_terms(kernel, k)
    variance <- term_variances(term)
    factors <- term$factors[term$terms[[1]]$factors]
    effects <- term_effects(term, x)
    if (variance == 0) {
      matrix(0, nrow(x), count)
    } else if (!is.null(effects)) {
      level_draws(effects, count)
    } else if (length(factors) == 1) {
      points <- factor_points(factors[[1]], x)
      sqrt(variance) *
        prior_draws(factors[[1]], points, count, negligible / variance, control)
    } else {
      own <- lifted_term(term, x)
      if (is.null(own) || ncol(own$x) > 1 + most_correlated) {
        return(exact_draws(term, x, count, negligible, control))
      }
      prior_draws(own$kernel, own$x, count, negligible, control)
    }
  }))
}

sum_kernel_methods <- list(
  is_sum = TRUE, format = format_sum, native = native_sum, draw = sum_draws,
  nearest = nearest_by_places, bind = bind_sum, remapped = remapped_sum,
  takes_new_features = function(kernel, columns) {
    all(vapply(kernel$factors, function(factor) {
      !any(columns %in% factor$columns) || takes_new_features(factor, columns)
    }, NA))
  },
  can_match = function(kernel, name) {
    all(vapply(kernel$factors, function(factor) {
      !name %in% (factor[["on"]] %||% name) || can_match(factor, name)
    }, NA))
  },
  is_compiled = function(kernel) all(vapply(kernel$factors, is_compiled, NA)),
  is_rough = function(kernel) any(vapply(kernel$factors, is_rough, NA)),
  is_whole = function(kernel, features) {
    all(term_variances(kernel) >= 0, vapply(kernel$factors, function(factor) {
      all(factor$columns %in% seq_len(features)) &&
        is_whole_kernel(factor, length(factor$columns))
    }, NA))
  },
  coordinates = function(kernel, x, control = NULL) {
    do.call(cbind, lapply(kernel$factors, function(factor) {
      kernel_coordinates(factor, factor_points(factor, x), control)
    }))
  },
  cross = function(kernel, x, z, v, control) {
    if (is_compiled(kernel)) {
      return(compiled_cross(kernel, x, z, v, control))
    }
    own <- separate_products(kernel, rbind(x, z))
    if (!is.null(own)) {
      rows <- seq_len(nrow(x))
      return(Reduce(`+`, lapply(own, function(term) {
        ends <- lapply(list(rows, -rows), rows_of, values = term$x)
        kernel_cross(term$kernel, ends[[1]], ends[[2]], v, control)
      })))
    }
    cross_by_strips(c(nrow(x), nrow(z)), v, function(i) {
      sum_entries(kernel, rows_of(x, i), z)
    })
  },
  diagonal = function(kernel, x) {
    Reduce(`+`, over_factors(kernel, function(factor) {
      kernel_diagonal(factor, factor_points(factor, x))
    }))
  },
  operator = function(kernel, x, ridge) {
    if (is_compiled(kernel)) {
      return(any_kernel_methods$operator(kernel, x, ridge))
    }
    entries <- function(i, j) sum_entries(kernel, rows_of(x, i), rows_of(x, j))
    A <- new_callback_operator(
      nrow(x), entries,
      x = x, kernel = kernel, ridge = ridge
    )
    parts <- lapply(separate_products(kernel, x), function(term) {
      as_operator(new_kernel_operator(term$x, term$kernel))
    })
    if (length(parts)) A[c("type", "parts")] <- list("added", parts)
    A
  },
  slim = function(kernel) {
    replace(kernel, "factors", list(lapply(kernel$factors, slim_kernel)))
  }
)
