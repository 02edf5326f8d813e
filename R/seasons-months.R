# Weighs the evidence that some days of a month or a quarter differ from the
# rest. The spectrum blurs that, since months differ in length, and cannot tell
# it from the harmonics of a year.

# The row of the month, or else of the quarter, if it is clear and not `peeled`.
monthly_season <- function(series, peeled) {
  days <- if (!is.na(series$zone)) daily_innovations(series)
  for (months in if (!is.null(days)) c(1, 3)) {
    period <- months * month_days * (day_seconds / unit_seconds(series$unit))
    calendar <- month_calendar(months)
    if (any(abs(peeled * period / series$step - 1) < 1e-6)) {
      # Its means hold parts of the seasons that are yet to be peeled.
      place <- day_places(days$day, calendar) %% calendar_places(calendar)
      days$y <- days$y - stats::ave(days$y, place, FUN = stats::median)
    } else if (series$size * series$step > 3.5 * period) {
      evidence <- day_evidence(days, calendar)
      if (evidence > 1.5 * clear_evidence) {
        return(season_row(period, evidence, TRUE))
      }
    }
  }
  NULL
}

# For each local `day`, the part `y` of its mean that neither its weekday nor
# the days before explain. NULL unless most days have rows.
daily_innovations <- function(series) {
  day <- cummax(local_days(series$local))
  days <- binned_series(series, day)
  day <- unique(day)
  if (length(day) < 60 || stats::median(diff(day)) > 2) {
    return(NULL)
  }
  past <- stats::embed(c(days$y), 4)
  day <- day[-(1:3)]
  design <- cbind(outer(day %% 7, 0:6, "=="), past[, -1])
  y <- stats::.lm.fit(design, past[, 1])$residuals
  list(day = day, y = y * sqrt(days$w[-(1:3)]))
}

# Minus the log p-value of the ranks: for all days together, or the oddest.
day_evidence <- function(days, calendar) {
  place <- day_places(days$day, calendar) %% calendar_places(calendar)
  scores <- stats::qnorm(rank(days$y) / (length(days$y) + 1))
  sums <- rowsum(cbind(1, scores), place)
  squares <- sums[, 2]^2 / sums[, 1]
  surprise <- function(value, df) {
    -stats::pchisq(value, df, lower.tail = FALSE, log.p = TRUE)
  }
  oddest <- utils::head(order(-squares), 3)
  is_regular <- vapply(sort(unique(place))[oddest], function(one) {
    recurs_all_year(days$day[place == one], days$y[place == one])
  }, NA)
  max(
    is_regular[1] * surprise(sum(squares), length(squares) - 1),
    is_regular * surprise(squares[oddest], 1) - log(length(squares))
  ) - log(2)
}

# A holiday, or a step between months, moves its day in some months only.
recurs_all_year <- function(day, y) {
  means <- tapply(y, as.POSIXlt(.Date(day))$mon, mean)
  count <- length(means)
  count >= 3 && abs(mean(means)) >
    stats::qt(0.999, count - 1) * stats::sd(means) / sqrt(count)
}
