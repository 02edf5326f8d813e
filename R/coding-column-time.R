# Dates, times and time differences.

# For each feature, the time zone whose calendar it follows; NA unless it is a
# date or a time on its own. Dates are read in UTC.
feature_zones <- function(blueprint) {
  zones <- vapply(blueprint$codings, function(coding) {
    coding[["zone"]] %||% NA_character_
  }, "")
  rep(over_terms(blueprint, zones, function(all) NA), term_widths(blueprint))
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

date_column_methods <- posixt_column_methods <- list(
  parent = "numeric",
  train = function(coding, values, ...) {
    replace(coding, "zone", time_zone(values))
  }
)

difftime_column_methods <- list(
  parent = "numeric",
  train = function(coding, values, ...) replace(coding, "units", units(values))
)
