#' @rdname kernel_sums
#' @export
kernel_periodic <- function(period = NULL, bandwidth = NULL, on = NULL) {
  kernel <- new_radial_kernel("periodic", bandwidth, NULL, period = NULL)
  if (is.character(period) || inherits(period, "Period")) {
    kernel$calendar <- as_calendar(period)
    kernel$period <- calendar_seconds(kernel$calendar)
  } else if (!is.null(period)) {
    kernel$period_units <- quantity_units(period)
    kernel$period <- check_positive_numbers(without_units(period), "period")
  }
  as_sum(acting_on(kernel, on))
}

bind_periodic <- function(kernel, x, layout) {
  if (any(layout$role != "number")) {
    abort(
      "column", "`kernel_periodic()` needs numbers, dates or times, not ",
      backticked(layout$term[layout$role != "number"][1]), ". See `on`."
    )
  }
  if (is.null(kernel$period)) {
    abort("argument", "`kernel_periodic()` needs a `period` here.")
  }
  if (!length(kernel$period) %in% c(1, ncol(x))) {
    abort("shape", "`period` must have one value, or one for each variable.")
  }
  kernel <- in_own_units(kernel, layout)
  if (!is.null(kernel[["calendar"]])) kernel <- bind_calendar(kernel, layout)
  layout$scale[is.finite(layout$scale)] <- 1
  if (!is.null(kernel[["period_units"]])) {
    given <- list(bandwidth = kernel$period, units = kernel$period_units)
    kernel$period <- converted_bandwidth(
      given, x, layout$units, layout$scale, "period"
    )
    kernel$period_units <- NULL
  }
  kernel$bandwidth <- kernel$bandwidth %||% (kernel$period / (2 * pi))
  bind_radial(kernel, x, layout)
}

# The `period` becomes the calendar's mean length in the variable's `unit`, and
# its `centre` turns a feature back into a time.
bind_calendar <- function(kernel, layout) {
  calendar <- kernel$calendar
  # A length of time has no clock, and all its days are alike.
  is_length <- all(is.na(layout$zone), lengths(layout$units) > 0)
  if (is_length && !counts_months(calendar)) {
    kernel[c("period", "period_units")] <- list(calendar$seconds, "secs")
    kernel$calendar <- NULL
    return(kernel)
  }
  if (length(layout$zone) > 1 || is.na(layout$zone)) {
    abort(
      "column", "A `period` of ", format_calendar(calendar), " follows the ",
      "calendar, and needs one date or time as `on`, not ",
      backticked(unique(layout$term)), ". For elapsed time, give a number or ",
      "a `difftime`."
    )
  }
  calendar$unit <- layout$units[[1]]
  calendar$centre <- layout$centre
  if (nzchar(layout$zone)) calendar$zone <- layout$zone
  calendar$zone <- calendar[["zone"]] %||% session_zone()
  kernel$period <- calendar_seconds(calendar) / unit_seconds(calendar$unit)
  # The days of a month can each be unlike the next.
  if (counts_months(calendar) && calendar$months < 12) {
    kernel$bandwidth <- kernel$bandwidth %||%
      (day_seconds / unit_seconds(calendar$unit))
  }
  replace(kernel, "calendar", list(calendar))
}

# How many periods have passed at the points x, give or take a constant.
periodic_cycles <- function(kernel, x) {
  calendar <- kernel[["calendar"]]
  if (is.null(calendar)) {
    return(x / rep(rep_len(kernel$period, ncol(x)), each = nrow(x)))
  }
  local <- local_seconds(c(x) + calendar$centre, calendar$unit, calendar$zone)
  matrix(calendar_cycles(calendar, local), ncol = 1)
}

# A period that was found in the data has its `slack`: the share of itself that
# shifts the last cycle by a radian against the first. A calendar leaves none.
periodic_moves <- function(kernel, metric) {
  slack <- if (is.null(kernel[["calendar"]])) kernel[["slack"]]
  list(bounds = c(3, if (length(slack)) 3), moved = function(values) {
    kernel$bandwidth <- kernel$bandwidth * exp(values[1])
    if (length(slack)) kernel$period <- kernel$period * exp(slack * values[2])
    kernel
  })
}

# The kernel with a `season`, which is a row of find_periods(). One of many
# harmonics starts from a narrower bandwidth.
as_found <- function(kernel, season, span) {
  kernel[c("period", "slack")] <- season$period / c(1, 2 * pi * span)
  kernel$calendar <- season$calendar[[1]]
  if (is.null(kernel$bandwidth) && season$harmonics > most_harmonics) {
    kernel$bandwidth <- kernel$period / (2 * pi) *
      most_harmonics / season$harmonics
  }
  kernel
}

periodic_kernel_methods <- list(
  bind_factor = bind_periodic, moves = periodic_moves,
  components = function(kernel, variance, layout) {
    c(
      variance = variance, by_variable("period", kernel$period, layout),
      by_variable("bandwidth", kernel$bandwidth, layout)
    )
  },
  # Each variable goes round a circle, whose chords a Gaussian kernel measures.
  coordinates = function(kernel, x, control = NULL) {
    period <- rep_len(kernel$period, ncol(x))
    turns <- 2 * periodic_cycles(kernel, x)
    scale_columns(cbind(cospi(turns), sinpi(turns)), rep(period, 2) / (2 * pi))
  },
  native = function(kernel, features) {
    list(name = "gaussian", bandwidth = rep_len(kernel$bandwidth, features))
  },
  diagonal = function(kernel, x) rep(1, nrow(x)),
  is_whole = function(kernel, features) {
    all(kernel$period > 0, kernel$bandwidth > 0, length(kernel$period) > 0)
  }
)
