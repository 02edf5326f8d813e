# Dates, times and time differences.

# For each feature, the time zone whose calendar it follows; NA unless it is a
# date or a time on its own. Dates are read in UTC.
feature_zones <- function(blueprint) {
  zones <- vapply(blueprint$codings, function(coding) {
    coding[["zone"]] %||% NA_character_
  }, "")
  rep(over_terms(blueprint, zones, function(all) NA), term_widths(blueprint))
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
