# Point geometry of the package sf. The data hold it as a matrix of coordinates
# in the training data's reference system.

# The mean, in metres.
earth_radius <- 6371008.8

is_geometry <- function(values) is.object(values) && inherits(values, "sfc")

is_points <- function(values) {
  is_geometry(values) && (inherits(values, "sfc_POINT") ||
    all(vapply(unclass(values), inherits, NA, "POINT") | is_empty(values)))
}

is_empty <- function(geometry) lengths(unclass(geometry)) == 0

abort_not_points <- function(values, name) {
  types <- vapply(unclass(values), function(shape) class(shape)[2], "")
  abort(
    "column", "Column ", backticked(name), " holds ",
    setdiff(types, "POINT")[1], " geometry, but only points can be features. ",
    "See `sf::st_centroid()` and `sf::st_cast()`."
  )
}

# What new data need to be read as these were.
geometry_record <- function(values) {
  need_package("sf", "A geometry column")
  crs <- sf::st_crs(values)
  is_longlat <- isTRUE(sf::st_is_longlat(crs))
  # A few systems measure their angles in grads.
  if (is_longlat && !grepl("^degree", tolower(crs$units_gdal))) {
    crs <- sf::st_crs(4326)
  }
  record <- list(
    crs = crs, is_longlat = is_longlat, is_points = is_points(values),
    is_north_first = !is_longlat && is_north_first(crs)
  )
  if (is_longlat && record$is_points) record$meridian <- middle_meridian(values)
  record
}

# Longitudes may run from -180 to 180, from 0 to 360, or past either end.
middle_meridian <- function(points) {
  axis <- if (is_north_first(sf::st_crs(points))) "y" else "x"
  ends <- sf::st_bbox(points)[paste0(axis, c("min", "max"))]
  if (isTRUE(any(abs(ends) > 180))) mean(ends) else 0
}

# A formula may read the longitudes, so they run as in the training data.
wrap_longitudes <- function(coordinates, meridian) {
  turns <- (coordinates[, 1] - meridian) / 360
  beyond <- which(abs(turns) > 0.5 & is.finite(turns))
  coordinates[beyond, 1] <- coordinates[beyond, 1] - 360 * round(turns[beyond])
  coordinates
}

# Does sf now put the latitude or the northing first? `yx` misses the systems
# that have a height added.
is_north_first <- function(crs) {
  if (!sf::st_axis_order() || is.na(crs)) {
    return(FALSE)
  }
  axes <- strsplit(crs$wkt, "AXIS[", fixed = TRUE)[[1]][2:3]
  directions <- sub("^\"[^\"]*\", *([a-z]+).*", "\\1", axes)
  isTRUE(crs$yx) || identical(directions, c("north", "east"))
}

# From the order of sf's axes to the record's, or back.
reorder_axes <- function(coordinates, record) {
  if (isTRUE(record[["is_north_first"]] != is_north_first(record$crs))) {
    coordinates[, 1:2] <- coordinates[, 2:1]
  }
  coordinates
}

read_geometry <- function(values, record, name) {
  if (!is_geometry(values)) {
    return(values)
  }
  need_package("sf", "A geometry column")
  if (record$is_points && !is_points(values)) abort_not_points(values, name)
  crs <- sf::st_crs(values)
  check_has_crs(crs, record, paste("Column", backticked(name)))
  if (crs != record$crs) values <- sf::st_transform(values, record$crs)
  if (record$is_points) point_coordinates(values, record, name) else values
}

check_has_crs <- function(crs, record, what) {
  if (is.na(crs) != is.na(record$crs)) {
    abort(
      "column", what, " has ", if (is.na(crs)) "no" else "a", " coordinate ",
      "reference system, unlike the training data. See `sf::st_set_crs()`."
    )
  }
}

# Two of these `names` that commonly stand for the east and the north, or none.
coordinate_names <- function(names) {
  east <- c("x", "lon", "long", "lng", "longitude", "east", "easting")
  north <- c("y", "lat", "lat", "lat", "latitude", "north", "northing")
  pairs <- rbind(match(east, tolower(names)), match(north, tolower(names)))
  names[pairs[, utils::head(which(!is.na(colSums(pairs))), 1)]]
}

is_longitude <- function(name) grepl("^l(on|ng)", tolower(name))

# An empty point is a row of NA. A measure (M) is no coordinate.
point_coordinates <- function(points, record, name) {
  points <- unclass(points)
  has_z <- any(vapply(points, inherits, NA, c("XYZ", "XYZM")))
  axes <- c("X", "Y", if (has_z) "Z")
  coordinates <- matrix(
    vapply(points, function(point) {
      as.double(unclass(point))[seq_along(axes)]
    }, double(length(axes))),
    ncol = length(axes), byrow = TRUE, dimnames = list(NULL, axes)
  )
  coordinates <- reorder_axes(coordinates, record)
  row <- which(record$is_longlat & abs(coordinates[, 2]) > 90 + 1e-9)[1]
  if (!is.na(row)) {
    abort(
      "column", "Column ", backticked(name), " has the latitude ",
      format(coordinates[row, 2]), " in row ", row, ". Are the coordinates ",
      "swapped, or is the reference system wrong?"
    )
  }
  wrap_longitudes(coordinates, record[["meridian"]])
}

restore_points <- function(coordinates, record) {
  need_package("sf", "A geometry column")
  coordinates <- reorder_axes(coordinates, record)
  rows <- lapply(seq_len(nrow(coordinates)), function(i) {
    sf::st_point(as.double(coordinates[i, ]))
  })
  sf::st_sfc(rows, crs = record$crs)
}

# Those of the features. sf takes a unit that it does not know for the metre.
geometry_units <- function(record) {
  crs <- record$crs
  if (record$is_longlat || identical(crs$units_gdal, "metre")) {
    units_of(units::as_units("m"))
  } else if (is.character(crs$units)) {
    quantity_units(crs$ud_unit)
  }
}
