# Other packages' times and lengths of time, in the classes of base R. They are
# read from their numbers, so that the package need not be loaded.

# A month, quarter or week becomes its first day. Anything else stays.
as_time <- function(value) {
  if (inherits(value, c("yearmon", "yearqtr"))) {
    months <- round(12 * c(unclass(value)))
    first <- sprintf("%04.0f-%02.0f-01", months %/% 12, months %% 12 + 1)
    as.Date(first, "%Y-%m-%d")
  } else if (inherits(value, c("yearmonth", "yearquarter", "yearweek"))) {
    .Date(as.double(unclass(value)))
  } else {
    as_difftime(value)
  }
}

# A month or a year counts with its average length.
period_seconds <- c(
  minute = 60, hour = 3600, day = 86400, month = 2629746, year = 31556952
)

as_difftime <- function(value) {
  if (!any(oldClass(value) %in% c("Duration", "Period", "ITime"))) {
    return(value)
  }
  seconds <- as.double(`attributes<-`(value, NULL))
  for (unit in intersect(names(period_seconds), names(attributes(value)))) {
    seconds <- seconds + period_seconds[[unit]] * attr(value, unit)
  }
  .difftime(seconds, "secs")
}
