# Points that stand for the area of a polygon. They lie on evenly spaced lines,
# so even a sliver has its share of them.

# About `count` rows of x, y and a weight; the weights add up to 1. A `shape` is
# an sf polygon or several, and has some area.
area_nodes <- function(shape, count, crs) {
  parts <- if (inherits(shape, "MULTIPOLYGON")) unclass(shape) else list(shape)
  axes <- if (crs$is_north_first) 2:1 else 1:2
  parts <- lapply(parts, lapply, function(ring) {
    ring <- ring[, axes, drop = FALSE]
    if (crs$is_longlat) unwrapped(ring) else ring
  })
  areas <- vapply(parts, polygon_area, 0)
  nodes <- do.call(rbind, Map(function(rings, share) {
    nodes <- polygon_nodes(rings, max(4, count * share), share * sum(areas))
    if (crs$is_longlat) nodes[, 3] <- nodes[, 3] * cospi(nodes[, 2] / 180)
    nodes
  }, parts[areas > 0], areas[areas > 0] / sum(areas)))
  if (length(nodes)) nodes[, 3] <- proportions(nodes[, 3])
  nodes %||% matrix(0, 0, 3)
}

# An edge takes the short way across the date line, unless it spans the globe.
unwrapped <- function(ring) {
  steps <- diff(ring[, 1])
  turns <- sign(steps) * (abs(steps) > 180 & abs(steps) < 360)
  if (sum(turns) == 0) ring[, 1] <- ring[, 1] - 360 * cumsum(c(0, turns))
  ring
}

# The first ring is the outline, and the others are holes.
polygon_area <- function(rings) {
  areas <- vapply(rings, function(ring) {
    ring <- shift_columns(ring, -ring[1, ])
    last <- nrow(ring)
    abs(sum(ring[-last, 1] * ring[-1, 2] - ring[-1, 1] * ring[-last, 2])) / 2
  }, 0)
  sum(areas * (2 * (seq_along(areas) == 1) - 1))
}

polygon_nodes <- function(rings, count, area) {
  ends <- range(rings[[1]][, 2])
  lines <- diff(ends) / sqrt(area / count)
  lines <- ceiling(min(max(lines, sqrt(count) / 2), count))
  heights <- ends[1] + diff(ends) * (seq_len(lines) - 0.5) / lines
  runs <- inner_runs(rings, heights)
  counts <- ceiling(runs$width / sum(runs$width) * count)
  own <- rep(seq_along(counts), counts)
  widths <- (runs$width / counts)[own]
  cbind(
    runs$left[own] + (sequence(counts) - 0.5) * widths, runs$height[own],
    area * proportions(widths)
  )
}

# Where lines at these increasing `heights` are inside: between every other
# pair of their crossings with the edges.
inner_runs <- function(rings, heights) {
  edges <- do.call(rbind, lapply(rings, function(ring) {
    cbind(ring[-nrow(ring), , drop = FALSE], ring[-1, , drop = FALSE])
  }))
  below <- matrix(findInterval(edges[, c(2, 4)], heights), ncol = 2)
  counts <- abs(below[, 2] - below[, 1])
  y <- heights[sequence(counts, pmin(below[, 1], below[, 2]) + 1)]
  edges <- rows_of(edges, rep(seq_along(counts), counts))
  x <- edges[, 1] +
    (y - edges[, 2]) / (edges[, 4] - edges[, 2]) * (edges[, 3] - edges[, 1])
  pairs <- matrix(order(y, x), 2)
  list(
    left = x[pairs[1, ]], width = x[pairs[2, ]] - x[pairs[1, ]],
    height = y[pairs[1, ]]
  )
}
