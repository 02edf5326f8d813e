#' Predictions for areas and rasters
#'
#' [predict.scrcd_krr()] takes polygons and rasters as `newdata`, beside points.
#'
#' A fit on a `geometry` gets its places in the training data's reference
#' system, whichever the map has. A fit may also have two plain columns as
#' coordinates. They are filled in if `newdata` lacks them and they have usual
#' names, such as `x` and `y`, `lon` and `lat`, or `easting` and `northing`.
#' Name any others in `coords`. Longitudes and latitudes are converted; other
#' columns must be in the map's own system.
#'
#' @section Areas:
#' For polygons of the package sf, the prediction is the mean over each area,
#' which is known as block kriging. Other variables are constant within a
#' polygon. With a `family` it is the mean of the response, and for classes that
#' of their probabilities.
#'
#' The standard error is that of this mean. It counts that the errors within an
#' area partly cancel, and so is smaller than that of a point. The interval is
#' `"confidence"`, since a mean has no noise of its own.
#'
#' Each area is covered by more and more points, until its mean moves by less
#' than a thousandth of the response's spread, and its standard error by less
#' than 2%. A warning of class `scrcd_warning_not_converged` says if 65,000
#' points were not enough. Each such step of a standard error takes one solve.
#'
#' @section Rasters:
#' A `SpatRaster` of terra or a `stars` object gives one of the same kind and
#' grid. It has a layer for each column of the usual result, such as `fit`,
#' `lwr`, `upr` and `se.fit`. Each cell is predicted at its centre, from the
#' layers that have the names of the fit's variables, and with stars also from
#' further dimensions such as time. A cell in which every layer is missing stays
#' missing, so any layer can serve as a mask.
#'
#' The cells are taken 65,536 at a time. For standard errors of many cells,
#' write `se_method = "approximate"`.
#'
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' fit <- krr_fit(depth ~ long + lat, quakes[1:300, ])
#' corners <- sf::st_bbox(c(xmin = 180, xmax = 184, ymin = -24, ymax = -16))
#' squares <- sf::st_make_grid(corners, cellsize = 4)
#' predict(fit, squares, interval = "confidence")
#' @examplesIf requireNamespace("stars", quietly = TRUE)
#' grid <- stars::st_as_stars(corners, dx = 0.1)
#' plot(predict(fit, grid))
#' @name krr_maps
NULL

is_raster <- function(newdata) inherits(newdata, c("SpatRaster", "stars"))

# `arguments` are the others of predict().
predicted_raster <- function(fit, raster, arguments) {
  need_package("sf", "A raster")
  coords <- arguments[["coords"]]
  arguments$coords <- NULL
  classes <- NULL
  # The `cells` have the variables, of which the first `count` are layers.
  layers_at <- function(cells, count, xy, crs) {
    inputs <- place_inputs(fit, names(cells), coords)
    is_masked <- count > 0 & rowSums(!is.na(cells[seq_len(count)])) == 0
    # One cell is always predicted, to show what layers there are.
    rows <- c(which(!is_masked), 1[all(is_masked)])
    found <- lapply(chunks(length(rows), 2^16), function(own) {
      frame <- rows_of(cells, rows[own])
      frame <- with_places(frame, fit, inputs, rows_of(xy, rows[own]), crs)
      values <- do.call(stats::predict, c(list(fit, frame), arguments))
      classes <<- levels(values)
      prediction_layers(values)
    })
    places <- replace(match(seq_along(is_masked), rows), is_masked, NA)
    rows_of(do.call(rbind, found), places)
  }
  paint <- if (inherits(raster, "stars")) painted_stars else painted_terra
  once_each(paint(raster, layers_at, function() classes))
}

# Any result of predict(), as a matrix with named columns.
prediction_layers <- function(values, name = "fit") {
  if (is.list(values)) {
    parts <- intersect(c("fit", "se.fit", "lwr", "upr"), names(values))
    return(do.call(cbind, unname(Map(prediction_layers, values[parts], parts))))
  }
  labels <- lapply(seq_along(dim(values))[-1], function(k) {
    dimnames(values)[[k]] %||% seq_len(dim(values)[k])
  })
  labels <- c(if (name != "fit" || !length(labels)) list(name), labels)
  labels <- do.call(paste, c(expand.grid(labels), sep = "_"))
  matrix(as.double(values), NROW(values), dimnames = list(NULL, labels))
}

painted_terra <- function(raster, layers_at, classes) {
  crs <- terra::crs(raster)
  crs <- sf::st_crs(if (nzchar(crs)) crs else NA)
  axes <- c("scrcd_east", "scrcd_north")
  paint <- function(model, cells, ...) {
    layers <- cells[setdiff(names(cells), axes)]
    layers_at(layers, length(layers), as.matrix(cells[axes]), crs)
  }
  found <- terra::interpolate(raster, NULL, fun = paint, xyNames = axes)
  if (length(classes())) {
    levels(found) <- data.frame(value = seq_along(classes()), fit = classes())
  }
  found
}

painted_stars <- function(raster, layers_at, classes) {
  raster <- stars::st_as_stars(raster)
  dimensions <- stars::st_dimensions(raster)
  axes <- attr(dimensions, "raster")$dimensions
  if (anyNA(axes)) abort_argument("newdata", "a raster with two axes", raster)
  cells <- as.data.frame(raster, center = NA)
  variables <- cells[union(names(raster), setdiff(names(cells), axes))]
  found <- layers_at(
    variables, length(raster), as.matrix(cells[axes]), sf::st_crs(raster)
  )
  layers <- lapply(stats::setNames(nm = colnames(found)), function(name) {
    values <- found[, name]
    if (length(classes())) values <- factor(classes()[values], classes())
    `dim<-`(values, dim(raster))
  })
  stars::st_as_stars(layers, dimensions = dimensions)
}
