# Periods that follow the calendar. A `calendar` is a length: so many `seconds`
# of the local clock, or so many `months`, whose `last_days` are counted from
# the month's end. Once it meets a variable, it has that variable's `zone`.

day_seconds <- 86400
month_days <- 365.2425 / 12

clock_calendar <- function(seconds) list(seconds = seconds)

month_calendar <- function(months, last_days = 1) {
  list(months = months, last_days = last_days)
}

counts_months <- function(calendar) !is.null(calendar[["months"]])

calendar_steps <- list(
  seconds = c(sec = 1, min = 60, hour = 3600, day = 86400, week = 604800),
  months = c(month = 1, quarter = 3, year = 12)
)

# From a string such as "2 weeks", or from a Period of lubridate.
as_calendar <- function(period) {
  size <- if (is.character(period)) named_size(period) else period_size(period)
  if (length(size) != 2 || !all(is.finite(size), size >= 0) ||
    sum(size > 0) != 1 || size[["months"]] %% 1 != 0) {
    abort(
      "argument", "A calendar `period` must be one positive length, such as ",
      "\"day\", \"2 weeks\", \"month\", \"quarter\" or \"year\". It cannot ",
      "mix months with days."
    )
  }
  if (size[["months"]] > 0) {
    return(month_calendar(size[["months"]]))
  }
  clock_calendar(size[["seconds"]])
}

named_size <- function(text) {
  parts <- regmatches(text, regexec("^(([0-9]+) +)?([a-z]+?)s?$", text))
  if (length(parts) == 1 && length(parts[[1]])) {
    count <- if (nzchar(parts[[1]][3])) as.double(parts[[1]][3]) else 1
    vapply(calendar_steps, function(steps) {
      count * sum(steps[names(steps) == parts[[1]][4]])
    }, double(1))
  }
}

period_size <- function(period) {
  slots <- attributes(period)
  c(
    seconds = as.vector(unclass(period)) + 60 * slots$minute +
      3600 * slots$hour + day_seconds * slots$day,
    months = slots$month + 12 * slots$year
  )
}

format_calendar <- function(calendar) {
  unit <- if (counts_months(calendar)) "months" else "seconds"
  counts <- calendar[[unit]] / calendar_steps[[unit]]
  count <- counts[max(1, which(counts %% 1 == 0))]
  zone <- setdiff(calendar[["zone"]], c("UTC", ""))
  paste0(
    count, " ", names(count), if (count != 1) "s",
    if (length(zone)) paste(" in", zone),
    if (counts_months(calendar) && calendar$last_days != 1) {
      paste(" with", calendar$last_days, "days counted from the end")
    }
  )
}

# Its mean length in seconds.
calendar_seconds <- function(calendar) {
  calendar[["seconds"]] %||% (calendar$months * month_days * day_seconds)
}

# The seconds in each of these units of time; NA for any others.
unit_seconds <- function(unit) {
  steps <- calendar_steps$seconds
  known <- if (is.character(unit)) match(unit, paste0(names(steps), "s"))
  unname(steps[c(known, NA_integer_)[1]])
}

# Seconds since 1970 by the clocks of a `zone`. A date stands for its noon, as
# far as can be from the next day.
local_seconds <- function(time, unit, zone) {
  instants <- if (unit == "days") (time + 0.5) * day_seconds else time
  if (zone == "UTC") {
    return(instants)
  }
  whole <- floor(instants + rounding_seconds)
  clock <- as.POSIXlt(.POSIXct(whole, zone))
  as.double(as.Date(clock)) * day_seconds + 3600 * clock$hour +
    60 * clock$min + clock$sec + (instants - whole)
}

# Scaling and centring can leave midnight just short of itself.
rounding_seconds <- 1e-3

local_days <- function(local) floor((local + rounding_seconds) / day_seconds)

# How many periods have passed at these `local` seconds.
calendar_cycles <- function(calendar, local) {
  if (!counts_months(calendar)) {
    return(local / calendar$seconds)
  }
  day <- local_days(local)
  days <- unique(day)
  places <- day_places(days, calendar)[match(day, days)]
  (places + local / day_seconds - day) / calendar_places(calendar)
}

# Each month has room for the longest that can take its turn, so that a day of
# the month always has one place. A shorter month skips some places, just before
# its last days.
month_rooms <- function(calendar) {
  if (calendar$months %% 12 == 0) month_lengths(2000, 0:11) else rep(31, 12)
}

calendar_places <- function(calendar) {
  calendar$months * sum(month_rooms(calendar)) / 12
}

day_places <- function(days, calendar) {
  date <- as.POSIXlt(.Date(days))
  rooms <- month_rooms(calendar)
  size <- month_lengths(date$year + 1900, date$mon)
  is_last <- date$mday > size - calendar$last_days
  (date$year - 70) * sum(rooms) + cumsum(c(0, rooms))[date$mon + 1] +
    date$mday - 1 + is_last * (rooms[date$mon + 1] - size)
}

# January is month 0.
month_lengths <- function(year, month) {
  is_leap <- year %% 4 == 0 & (year %% 100 != 0 | year %% 400 == 0)
  c(31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)[month + 1] +
    (month == 1 & is_leap)
}

# "" is the session's zone.
time_zone <- function(values) {
  if (inherits(values, "POSIXt")) {
    c(attr(values, "tzone"), "")[1]
  } else if (inherits(values, "Date")) {
    "UTC"
  } else {
    NA_character_
  }
}

# Its name, so that a saved fit keeps its clock in another session. The link is
# read first, since Sys.timezone() runs a program that fails loudly in
# containers.
session_zone <- function() {
  link <- Sys.readlink("/etc/localtime")
  linked <- sub(".*/zoneinfo/", "", grep("/zoneinfo/", link, value = TRUE))
  zone <- c(setdiff(Sys.getenv("TZ"), ""), linked)[1]
  if (is.na(zone)) zone <- suppressWarnings(Sys.timezone())
  if (is.na(zone)) "" else zone
}
