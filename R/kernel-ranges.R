# How far a kernel reaches over a map, in the terms of geostatistics.

# Rows as in component_table(), for each term that has a place.
range_table <- function(kernel, layout) {
  kernel <- as_whole_sum(kernel, layout)
  values <- lapply(kernel$terms, function(term) {
    unlist(lapply(kernel$factors[term$factors], function(factor) {
      if (has_bandwidth(factor) && !is_manhattan(factor)) {
        plane_range(factor, lapply(layout, `[`, factor$columns))
      }
    }))
  })
  data.frame(
    term = rep(term_labels(kernel), lengths(values)),
    parameter = as.character(names(unlist(values))),
    estimate = as.double(unlist(values))
  )
}

# The `range` in the direction where it is longest. If directions differ, that
# one's `angle` from the north, and the `ratio` of the shortest range to it.
plane_range <- function(kernel, layout) {
  steps <- plane_steps(kernel, layout)
  if (is.null(steps)) {
    return(NULL)
  }
  scales <- 1 / own_bandwidths(kernel, layout)
  warp <- kernel[["warp"]]
  scales[warp$columns] <- scales[warp$columns] *
    vapply(warp$slopes, stats::median, 0)
  steps <- scale_columns(steps, scales)
  mixed <- kernel[["mixing"]]$columns
  if (length(mixed)) steps[, mixed] <- steps[, mixed] %*% kernel$mixing$matrix
  axes <- svd(steps, nv = 0)
  ratio <- axes$d[2] / axes$d[1]
  c(range = practical_range(kernel) / axes$d[2], if (ratio < 1 - 1e-8) {
    turns <- atan2(axes$u[1, 2], axes$u[2, 2]) / pi
    c(angle = round(180 * turns, 8) %% 180, ratio = ratio)
  })
}

# What a unit to the east and one to the north add to the unscaled features, a
# row each; NULL if they hold no place. On the globe, that is at their centre.
plane_steps <- function(kernel, layout) {
  columns <- plane_columns(kernel, layout)
  if (!length(columns) || !all(is.finite(layout$scale[columns]))) {
    return(NULL)
  }
  steps <- matrix(0, 2, length(layout$term))
  steps[, columns] <- diag(2)
  if (layout$place[columns[1]] == "degrees") {
    radii <- earth_radius * c(cospi(layout$centre[columns[2]] / 180), 1)
    steps[, columns] <- diag(180 / pi / radii)
  } else if (layout$place[columns[1]] == "globe") {
    globe <- columns[1] + 0:2
    centre <- layout$centre[globe]
    east <- atan2(centre[2], centre[1])
    north <- atan2(centre[3], sqrt(sum(centre[1:2]^2)))
    steps[, globe] <- rbind(
      c(-sin(east), cos(east), 0),
      c(-sin(north) * c(cos(east), sin(east)), cos(north))
    )
  }
  steps
}

# A geometry's first two, or two with the names of coordinates, or the only two
# if they are mixed.
plane_columns <- function(kernel, layout) {
  geometry <- which(nzchar(layout$place))
  named <- match(coordinate_names(layout$term), layout$term)
  mixed <- kernel[["mixing"]]$columns
  if (length(geometry)) {
    geometry[1:2]
  } else if (length(named) && all(layout$role[named] == "number")) {
    named
  } else if (length(mixed) == 2 && length(layout$term) == 2) {
    1:2
  }
}

# The distance, in bandwidths, at which the correlation has fallen to 0.05.
practical_range <- function(kernel) {
  unit <- replace(plain_kernel_of(kernel), "bandwidth", 1)
  stats::uniroot(function(distance) {
    c(kernel_cross(unit, matrix(distance), matrix(0))) - 0.05
  }, c(1, 10), tol = 1e-10)$root
}
