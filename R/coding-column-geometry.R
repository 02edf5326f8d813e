# The coordinates of points, as features and as linear terms.

geometry_coding <- function(coding, coordinates, record) {
  if (record$is_longlat) coding$width <- 3L
  c(coding, list(axes = ncol(coordinates), is_longlat = record$is_longlat))
}

checked_coordinates <- function(values, coding) {
  if (is.matrix(values) && ncol(values) != coding$axes) {
    abort(
      "column", "Column ", backticked(coding$name), " had ", coding$axes,
      " coordinates in the training data, but has ", ncol(values), " here."
    )
  }
  as_numbers <- list(name = coding$name, kind = "numeric", width = coding$axes)
  if (!is.matrix(values) && !all(is.na(values))) {
    abort_changed_kind(values, coding)
  }
  matrix(column_numbers(values, as_numbers), ncol = coding$axes)
}

# Longitude and latitude become points in space, whose distances are chords.
# With these a kernel stays positive definite, and the globe has no seam.
encode_geometry <- function(values, coding, ...) {
  points <- checked_coordinates(values, coding)
  if (coding$is_longlat) {
    radius <- earth_radius + if (coding$axes == 3) points[, 3] else 0
    turns <- points / 180
    points <- radius * cbind(
      cospi(turns[, 2]) * cospi(turns[, 1]),
      cospi(turns[, 2]) * sinpi(turns[, 1]), sinpi(turns[, 2])
    )
  }
  colnames(points) <- paste0(coding$name, c("X", "Y", "Z")[1:coding$width])
  points
}

# As linear terms. On the globe, a height is a term of its own: no plane in
# space follows it.
geometry_trend <- function(values, coding, ...) {
  points <- checked_coordinates(values, coding)
  height <- if (coding$is_longlat && coding$axes == 3) points[, 3]
  if (!is.null(height)) points[, 3] <- 0
  coding$name <- ""
  cbind(encode_geometry(points, coding), Height = height)
}

# One scale for all the columns, so that distances keep their proportions. It
# gives a mean variance of 1 to each of the data's own axes.
geometry_scaling <- function(points, coding, scale, counts) {
  if (!scale) {
    return(rbind(double(ncol(points)), 1))
  }
  moments <- apply(points, 2, counted_moments, counts)
  rbind(moments[1, ], sqrt(sum(moments[2, ]^2, na.rm = TRUE) / coding$axes))
}

# The coordinates as plain numbers. The longitudes' seam goes in their widest
# gap.
axes_coding <- function(coding, coordinates) {
  coding[c("kind", "width")] <- list("axes", coding$axes)
  if (coding$is_longlat) {
    sorted <- sort(coordinates[, 1] %% 360)
    gaps <- diff(c(sorted, sorted[1] + 360))
    seam <- sorted[which.max(gaps)] + max(gaps) / 2
    coding$meridian <- seam %% 360 - 180
  }
  coding
}

encode_axes <- function(values, coding, ...) {
  points <- checked_coordinates(values, coding)
  points <- wrap_longitudes(points, coding[["meridian"]])
  axes <- if (coding$is_longlat) c("Lon", "Lat", "Height") else c("X", "Y", "Z")
  `colnames<-`(points, paste0(coding$name, axes[seq_len(coding$axes)]))
}

geometry_column_methods <- list(
  role = "geometry", train = geometry_coding, encode = encode_geometry,
  design = geometry_trend, recode = axes_coding
)

axes_column_methods <- list(encode = encode_axes)
