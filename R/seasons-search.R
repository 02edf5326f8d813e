# Finds the periods of a series: the strongest, then the strongest of the rest.
# Frequencies are in cycles per step of the grid that the rows are binned onto.

fewest_cycles <- 2.5
clear_evidence <- -log(0.01)

# A row for each clear season; failing that, if one `is_needed`, for the
# likeliest. A period `is_calendar` if it has the length of one, and has a
# `calendar` if its phase follows that. `unit` is that of the time, and `zone`
# its time zone.
find_periods <- function(time, y, w = rep(1, length(y)), unit = NULL,
                         zone = NA, most = 4, is_needed = FALSE) {
  found <- season_row(1, 0, FALSE)[0, ]
  best <- NA_real_
  series <- gridded_series(as.double(time), as.double(y), w)
  whole <- series <- if (!is.null(series)) with_clock(series, unit, zone)
  # Spare rounds, as a fundamental may replace its harmonics.
  for (attempt in seq_len(if (is.null(series)) 0 else most + 3)) {
    season <- next_season(series, series$step / found$period)
    if (is.na(best)) best <- c(season$row$period, NA_real_)[1]
    if (is.null(season[["left"]])) break
    row <- season$row
    is_dropped <- is_part_of(found, row)
    row$evidence <- max(row$evidence, found$evidence[is_dropped])
    found <- rbind(found[!is_dropped, ], row)
    before <- stats::sd(series$y)
    series$y <- season$left
    if (any(is_dropped)) series <- without_seasons(whole, found)
    series <- without_seasons(clipped_series(series), found)
    # What is left of a noiseless season is the error of its own fit.
    if (stats::sd(series$y) <= 0.01 * before) break
  }
  found <- utils::head(found[order(-found$evidence), ], most)
  rownames(found) <- NULL
  is_unclear <- all(is_needed, nrow(found) == 0, !is.na(best))
  if (is_unclear) season_row(best, 0, FALSE) else found
}

with_clock <- function(series, unit, zone) {
  series[c("unit", "zone")] <- list(unit, zone)
  if (!is.na(zone)) series$local <- local_seconds(series$time, unit, zone)
  series
}

season_row <- function(period, evidence, is_calendar) {
  data.frame(
    period, evidence, is_calendar,
    harmonics = 1, calendar = I(list(NULL))
  )
}

# Its `row`, and if it is clear, what peeled_season() gives.
next_season <- function(series, peeled) {
  spectrum <- series_spectrum(series)
  periods <- calendar_periods(series$unit)
  season <- likeliest_season(series, spectrum, series$step / periods, peeled)
  row <- if (!is.null(season)) snapped_period(season, series, periods)
  # The first season must also earn its place in the likelihood, but further
  # ones would enter on its merit.
  needed <- clear_evidence * (1 + (length(peeled) && !isTRUE(row$is_calendar)))
  season <- if (isTRUE(row$evidence >= needed)) {
    peeled_season(series, spectrum, row)
  }
  monthly <- monthly_season(series, peeled)
  if (is.null(monthly)) {
    return(season %||% list(row = row))
  }
  monthly <- peeled_season(series, spectrum, monthly)
  # A year would take the month's lines for its own harmonics.
  is_rival <- !is.null(season) && row$period < 2.5 * monthly$row$period
  if (is_rival && season$loss < monthly$loss) season else monthly
}

# A day, a week, a month and a year.
calendar_periods <- function(unit) {
  periods <- c(1, 7, month_days, 12 * month_days) *
    (day_seconds / unit_seconds(unit))
  periods[!is.na(periods)]
}

# NULL if there is too little to search.
gridded_series <- function(time, y, w) {
  sorted <- order(time)
  origin <- min(time)
  time <- time[sorted] - origin
  gaps <- diff(time)
  gaps <- gaps[gaps > 1e-10 * max(time)]
  if (length(gaps) < 7 || all(y == y[1])) {
    return(NULL)
  }
  grid <- grid_of(gaps)
  rows <- list(at = time / grid$step, y = y[sorted] / max(abs(y)))
  rows$w <- w[sorted] / max(w)
  series <- binned_series(rows, round(rows$at))
  series$time <- origin + series$at * grid$step
  series$at <- unique(round(rows$at))
  series$size <- max(series$at) + 1
  if (length(series$y) < 8) {
    return(NULL)
  }
  series$y <- detrended(series)
  if (max(abs(series$y)) < 1e-13) NULL else c(tamed_series(series), grid)
}

# The slack admits months counted in days, and clocks that jitter.
grid_of <- function(gaps) {
  span <- sum(gaps)
  finest <- span / max(2^16, min(4 * length(gaps), 2^20), length(gaps) * 1.01)
  low <- stats::quantile(gaps, 0.05, names = FALSE, type = 1)
  step <- mean(gaps[gaps >= low & gaps < 1.4 * low])
  short <- gaps[gaps < 4.5 * step]
  step <- sum(short) / sum(round(short / step))
  step <- span / sum(round(gaps / step))
  at <- cumsum(gaps) / step
  is_grid <- mean(abs(at - round(at)) < 0.15) > 0.95
  if (is_grid && step > min(finest, span / 2^21)) {
    return(list(step = step, is_grid = TRUE, highest = 0.5))
  }
  typical <- stats::median(gaps)
  step <- max(typical / 4, finest)
  list(step = step, is_grid = FALSE, highest = min(0.5, 0.5 * step / typical))
}

# Weighted means within cells, which must be in order.
binned_series <- function(series, cells) {
  last <- c(which(diff(cells) != 0), length(cells))
  if (length(last) == length(cells)) {
    return(series)
  }
  sums <- unname(rowsum(series$w * cbind(1, series$at, series$y), cells))
  series$w <- sums[, 1]
  series$at <- sums[, 2] / sums[, 1]
  series$y <- sums[, 3] / sums[, 1]
  series
}

# A cubic cannot follow as many as fewest_cycles.
trend_basis <- function(series) {
  x <- 2 * series$at / series$size - 1
  cbind(1, x, x * x, x * x * x)
}

detrended <- function(series) {
  root <- sqrt(series$w)
  stats::.lm.fit(trend_basis(series) * root, series$y * root)$residuals / root
}

# Evens out a growing spread, and clips outliers.
tamed_series <- function(series) {
  series$y <- series$y / growing_spread(series)
  clipped_series(replace(series, "excess", 0))
}

# Outliers are clipped, not dropped, as a season may consist of spikes. Clipping
# mixes two seasons into lines of neither, so it is redone once one is peeled,
# with the `excess` of the last time put back.
clipped_series <- function(series) {
  y <- series$y + series$excess
  level <- c(stats::runmed(y, 7, endrule = "constant"))
  limit <- 2.5 * stats::quantile(abs(y - level), 0.9, names = FALSE)
  if (limit <= 0.01 * stats::sd(y)) limit <- Inf
  series$y <- level + pmin(pmax(y - level, -limit), limit)
  series$excess <- y - series$y
  series$y <- detrended(series)
  series
}

# Exponential through the first and last thirds, if they differ clearly.
growing_spread <- function(series) {
  jumps <- abs(diff(series$y))
  first <- seq_len(length(jumps) %/% 3)
  last <- length(jumps) + 1 - first
  growth <- log(stats::median(jumps[last]) / stats::median(jumps[first]))
  if (!is.finite(growth) || abs(growth) < 4 / sqrt(length(first))) {
    return(1)
  }
  place <- seq_along(series$y) / length(series$y)
  exp(1.5 * min(3, max(-3, growth)) * place)
}

snapped_period <- function(season, series, calendar) {
  period <- series$step / season$frequency
  whole <- if (series$is_grid) series$step * round(1 / season$frequency)
  choices <- c(calendar, whole)
  # In cycles over the whole series. Real seasons wander a little, and the
  # calendar is likelier than a whole number of steps.
  drift <- abs(series$step / choices - season$frequency) * series$size
  slack <- c(rep(0.15, length(calendar)), 0.03) + 3 * season$error
  chosen <- which(drift < slack[seq_along(drift)])[1]
  season_row(
    if (is.na(chosen)) period else choices[chosen], max(0, season$evidence),
    chosen %in% seq_along(calendar)
  )
}

# Which of the seasons `found` may owe their lines to the longer one in `row`?
# They are its low harmonics, or lie among the many of a sharp season. If they
# are real, they will be found again.
is_part_of <- function(found, row) {
  ratio <- row$period / found$period
  is_low <- round(ratio) %in% 2:4 & abs(ratio / round(ratio) - 1) < 0.01
  is_among <- ratio < row$harmonics + 0.5 &
    ratio > if (counts_months(row$calendar[[1]])) 1.5 else most_harmonics
  (is_low & !row$is_calendar) | (!found$is_calendar & (is_low | is_among))
}

harmonic_basis <- function(cycles, count) {
  angles <- outer(2 * pi * cycles, seq_len(count))
  cbind(cos(angles), sin(angles))[, order(rep(seq_len(count), 2)), drop = FALSE]
}
