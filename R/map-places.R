# Points of a map, as the inputs that a fit takes for their place.

# Its geometry, or its two coordinates; or none if the map, which has these
# `columns`, leaves none to fill.
place_inputs <- function(fit, columns, coords) {
  blueprints <- c(list(fit$blueprint), fit[["parts"]])
  inputs <- unique(unlist(lapply(blueprints, `[[`, "inputs")))
  if (!is.null(coords)) {
    if (!is.character(coords) || length(intersect(coords, inputs)) != 2) {
      abort_argument("coords", "the names of two inputs of the fit", coords)
    }
    return(coords)
  }
  points <- Filter(function(name) {
    place_record(fit, name)$is_points
  }, unique(unlist(lapply(blueprints, geometry_inputs))))
  absent <- setdiff(points, columns)
  if (length(absent)) absent[1] else coordinate_names(setdiff(inputs, columns))
}

place_record <- function(fit, name) {
  records <- lapply(c(list(fit$blueprint), fit[["parts"]]), `[[`, "records")
  do.call(c, unname(records))[[name]]
}

# The `frame` with those inputs, for points `xy` in the system `crs`. The east
# comes first.
with_places <- function(frame, fit, inputs, xy, crs) {
  if (length(inputs) == 1) {
    record <- place_record(fit, inputs)
    check_has_crs(crs, record, "`newdata`")
    xy <- wrap_longitudes(projected(xy, crs, record$crs), record[["meridian"]])
    if (isTRUE(record[["is_north_first"]])) xy <- xy[, 2:1, drop = FALSE]
    frame[[inputs]] <- `colnames<-`(xy, c("X", "Y"))
  } else if (length(inputs) == 2) {
    ends <- range(fit$data[[inputs[1]]], na.rm = TRUE)
    if (is_longitude(inputs[1]) && !is.na(crs) && all(abs(ends) <= 360)) {
      if (!sf::st_is_longlat(crs)) xy <- projected(xy, crs, sf::st_crs(4326))
      xy <- wrap_longitudes(xy, mean(ends))
    }
    frame[inputs] <- list(xy[, 1], xy[, 2])
  }
  frame
}

# NA where a point has no place in the other system.
projected <- function(xy, from, to) {
  if (from != to) {
    xy <- sf::sf_project(from, to, xy,
      keep = TRUE, warn = FALSE, authority_compliant = FALSE
    )
  }
  replace(xy, !is.finite(xy), NA)
}
