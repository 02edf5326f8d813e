# The means of polygons, and their standard errors; see ?krr_maps.

# NULL unless `newdata` are areas whose places the fit takes. Else their
# `shapes`, their other `columns`, their `crs` and the fit's `inputs` of place.
areas_of <- function(fit, newdata, coords) {
  is_table <- inherits(newdata, "sf")
  shapes <- if (is_table) sf::st_geometry(newdata) else newdata
  if (!is_geometry(shapes) || !are_polygons(shapes)) {
    if (is.null(coords)) {
      return(NULL)
    }
    abort("argument", "`coords` is for polygons and rasters.")
  }
  columns <- new_frame(list(), length(shapes))
  if (is_table) columns <- as.data.frame(sf::st_drop_geometry(newdata))
  inputs <- place_inputs(fit, names(columns), coords)
  if (length(inputs)) {
    crs <- sf::st_crs(shapes)
    crs <- list(
      system = crs, is_longlat = isTRUE(sf::st_is_longlat(crs)),
      is_north_first = is_north_first(crs)
    )
    shapes <- unclass(shapes)
    list(shapes = shapes, columns = columns, inputs = inputs, crs = crs)
  }
}

are_polygons <- function(shapes) {
  is_area <- vapply(unclass(shapes), inherits, NA, c("POLYGON", "MULTIPOLYGON"))
  any(is_area) && all(is_area | is_empty(shapes))
}

# `asked` has the `type`, `request`, `noise`, `given`, `divide` and `control` of
# predict().
predicted_areas <- function(fit, areas, asked) {
  request <- asked$request
  if (asked$type %in% c("terms", "quantile", "cdf") ||
    identical(request$interval, "prediction")) {
    abort(
      "argument", "The mean of an area has no terms, quantiles or prediction ",
      "intervals. `interval = \"confidence\"` gives its limits."
    )
  }
  posterior <- fit_posterior(fit)
  response <- posterior$response
  type <- if (asked$type == "class") "prob" else asked$type
  means_of <- function(sums) summed_values(sums, response, type)
  shape <- scores_as(response, rows_of(posterior$alpha, 1), type)
  spreads <- response_spreads(posterior)
  tolerance <- function(values) {
    1e-3 * if (type == "raw") rep(spreads, each = nrow(values)) else abs(values)
  }
  means <- settled_values(fit, areas, asked, means_of, length(shape), tolerance)
  colnames(means) <- colnames(shape)
  if (asked$type == "class") {
    classes <- levels(fit$y)
    classes <- factor(classes, classes, ordered = is.ordered(fit$y))
    return(classes[top_classes(means)])
  }
  if (is.null(request)) {
    return(if (is.matrix(shape)) means else c(means))
  }
  noise <- fit_noise(fit, asked$noise, asked$control)
  se <- settled_values(fit, areas, asked, function(sums) {
    summed_errors(
      sums$posterior, function(member) sums, max(sums$owners), type, noise,
      asked$control
    )
  }, length(shape), function(values) 0.02 * values + 1e-6 * min(spreads))
  uncertain_result(posterior, request, list(
    fit = if (is.matrix(shape)) means else c(means), se = se,
    limits = summed_limits(posterior, means, se, type, request$level)
  ))
}

# `use(sums)` gives `count` values for each sum. An area gets more nodes until
# its values move by at most `tolerance(values)`. NA for one that is empty, or
# lacks a variable.
settled_values <- function(fit, areas, asked, use, count, tolerance) {
  values <- matrix(NA_real_, length(areas$shapes), count)
  open <- which(lengths(areas$shapes) > 0)
  once_each(for (nodes in 4^(3:8)) {
    before <- rows_of(values, open)
    for (some in chunks(length(open), min(most_sums(fit), 2^18 / nodes))) {
      sums <- area_sums(fit, areas, open[some], nodes, asked)
      if (length(sums$rows)) values[sums$rows, ] <- use(sums)
    }
    now <- rows_of(values, open)
    is_settled <- abs(now - before) <= tolerance(now)
    open <- open[rowSums(!is.na(now) & !is_settled %in% TRUE) > 0]
    if (!length(open) || is_out_of_time(asked$control)) break
  })
  if (length(open)) {
    warn(
      "not_converged", "The values of ", length(open), " of the areas did not ",
      "settle (", first_names(open), "). Cut those into smaller ones."
    )
  }
  values
}

# As in posterior-sums.R, with their `posterior`, for those of the areas' `rows`
# that can be predicted.
area_sums <- function(fit, areas, rows, count, asked) {
  nodes <- lapply(areas$shapes[rows], area_nodes, count, areas$crs)
  owners <- rep(rows, vapply(nodes, nrow, 0))
  if (!length(owners)) {
    return(NULL)
  }
  nodes <- do.call(rbind, nodes)
  frame <- with_places(
    rows_of(areas$columns, owners), fit, areas$inputs,
    nodes[, 1:2, drop = FALSE], areas$crs$system
  )
  given <- lapply(asked$given, function(values) {
    is_by_area <- NROW(values) == length(areas$shapes)
    if (is_by_area) rows_of(values, owners) else values
  })
  at <- locate_divided(
    fit, frame, given, asked$control, asked$divide, NULL,
    is_joint = TRUE
  )
  kept <- which(!owners %in% owners[!is_complete_point(at$points)])
  c(at_some(at, kept), list(
    rows = unique(owners[kept]), weights = nodes[kept, 3], part = part_at(at),
    owners = match(owners[kept], unique(owners[kept]))
  ))
}
