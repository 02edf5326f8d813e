# Takes a season out of a series, by the clock that its phase follows best.

phase_cells <- 1680

# By this much of the deviance must another clock beat each likelier one.
clock_margin <- 6

# The `row`, with its `harmonics` and any `calendar`; what is `left` of the
# series; and the `loss` of that.
peeled_season <- function(series, spectrum, row) {
  frequency <- series$step / row$period
  row$harmonics <- harmonic_count(spectrum, frequency, series$is_grid)
  calendars <- season_calendars(series, row$period)
  fits <- lapply(calendars, function(calendar) {
    without_season(series, frequency, calendar, row$harmonics)
  })
  margins <- clock_margin * seq_along(fits)
  best <- which.min(field_of(fits, "loss") + margins)
  calendar <- calendars[[best]]
  if (!is.null(calendar)) {
    row$period <- calendar_seconds(calendar) / unit_seconds(series$unit)
    row$is_calendar <- TRUE
    row$calendar[[1]] <- calendar
  }
  c(fits[[best]], list(row = row))
}

# Each season and the trend take parts of the others, and give them back in
# turns.
without_seasons <- function(series, found) {
  for (k in rep(seq_len(nrow(found)), 2)) {
    series$y <- without_season(
      series, series$step / found$period[k], found$calendar[[k]],
      found$harmonics[k]
    )$left
  }
  series
}

# The calendars that a season of this period may follow, the likeliest first.
# NULL stands for elapsed time.
season_calendars <- function(series, period) {
  if (is.na(series$zone)) {
    return(list(NULL))
  }
  days <- period * unit_seconds(series$unit) / day_seconds
  months <- Find(function(count) abs(count * month_days - days) < 1e-6, 1:12)
  if (!is.null(months)) {
    others <- lapply(c(0, 2:5, 7)[months < 12], month_calendar, months = months)
    return(c(list(month_calendar(months), NULL), others))
  }
  whole <- if (days > 0.75) round(days) else 1 / round(1 / days)
  drift <- abs(whole / days - 1) * series$size * series$step / period
  if (any(series$zone == "UTC", drift > 0.05, whole > 28, whole < 1 / 12)) {
    return(list(NULL))
  }
  clocks <- list(clock_calendar(round(whole * day_seconds)), NULL)
  # Less than a day is as likely to be the cycle of a machine.
  if (whole < 1) rev(clocks) else clocks
}

# How far the lines at a frequency's multiples stand out together. Each counts
# for little, so that the lone line of another season does not prolong them. On
# a grid, those above the highest frequency come back as aliases, and at last
# only repeat the earlier ones.
harmonic_count <- function(spectrum, frequency, is_grid) {
  count <- spectrum$highest / frequency
  if (is_grid) count <- max(count, 4 * most_harmonics)
  lines <- frequency * seq_len(max(1, min(count, phase_cells / 2)))
  aliases <- abs(lines - round(lines))
  repeats <- which(lines > 0.5 & aliases * spectrum$size < 2)
  aliases <- utils::head(aliases, max(1, min(repeats %/% 2, length(lines))))
  which.max(cumsum(pmin(spectral_heights(spectrum, aliases)$surprise, 4) - 1.5))
}

# Fits the low harmonics, and then any finer shape by its means in narrow bins.
# Whatever remained of a sharp season would pass for other seasons.
without_season <- function(series, frequency, calendar, harmonics) {
  cycles <- series$at * frequency
  if (!is.null(calendar)) cycles <- calendar_cycles(calendar, series$local)
  rows <- length(cycles)
  affordable <- min(max(most_harmonics, rows / 50), 4 * most_harmonics)
  affordable <- min(affordable, rows / 6)
  wanted <- max(harmonics, min(most_harmonics / 2, series$highest / frequency))
  fit <- harmonic_fit(series, cycles, max(1, min(affordable, wanted) + 0.01))
  is_sharp <- harmonics > affordable
  bins <- if (counts_months(calendar) && (is_sharp || calendar$months < 12)) {
    floor(cycles %% 1 * calendar_places(calendar) + 1e-6)
  } else if (is_sharp) {
    count <- floor(min(8 * harmonics, rows / 2.5))
    round(cycles * count) %% count
  }
  shape <- series$y - fit$left
  series$y <- fit$left
  if (length(bins)) {
    bins <- match(bins, unique(bins))
    sums <- rowsum(series$w * cbind(1, series$y), bins)
    series$y <- series$y - unname(sums[, 2] / sums[, 1])[bins]
  }
  series$y <- without_swell(series, shape, cycles)
  left <- detrended(series)
  loss <- memory_deviance(left * sqrt(series$w)) + 2 * max(fit$rank, bins)
  list(left = left, loss = loss)
}

# A season may swell with the level of the series, as that of counts does. That
# would leave lines on either side of its own.
without_swell <- function(series, shape, cycles) {
  count <- diff(range(cycles))
  if (count < 12) {
    return(series$y)
  }
  # A median of two cycles, which the spikes of another season do not move.
  width <- 2 * ceiling(length(cycles) / count) + 1
  swell <- shape * c(stats::runmed(series$y, width, endrule = "constant"))
  root <- sqrt(series$w)
  stats::.lm.fit(cbind(swell * root), series$y * root)$residuals / root
}

# Fitted to the means by phase, which costs one pass however many harmonics.
harmonic_fit <- function(series, cycles, count) {
  cells <- as.integer(round(cycles %% 1 * phase_cells) %% phase_cells) + 1L
  sums <- rowsum(series$w * cbind(1, series$y), cells)
  used <- as.integer(rownames(sums))
  waves <- cbind(1, harmonic_basis((used - 1) / phase_cells, count))
  fit <- stats::lm.wfit(waves, sums[, 2] / sums[, 1], sums[, 1])
  shape <- replace(double(phase_cells), used, fit$fitted.values)
  list(left = series$y - shape[cells], rank = fit$rank)
}

# Of an AR(1), so that a slow wander does not decide between two clocks.
memory_deviance <- function(y) {
  n <- length(y)
  innovations <- stats::.lm.fit(cbind(y[-n]), y[-1])$residuals
  n * log(sum(innovations^2) + 1e-24)
}
