# The rows of x nearest to each row of z by Euclidean distance, nearest first:
# an integer matrix with a row for each of z, and `count` columns or as many as
# there are rows to find. Both are matrices of finite doubles. The result is
# exact for up to 6 varying columns or 4,000 rows, and ties go to the earlier.
#
# Only the first `earlier` rows in `order` are found. With `group_size`, that
# many consecutive rows of z share a result: the rows nearest to any of them.
nearest_rows <- function(x, z, count, order = seq_len(nrow(x)),
                         earlier = length(order), group_size = 1,
                         control = NULL) {
  stopifnot(!anyDuplicated(order))
  settings <- list(
    count = min(count, earlier), order = order, earlier = earlier,
    group_size = group_size
  )
  rows <- t(native(cpp_nearest_rows(x, z, settings, runtime(control))))
  storage.mode(rows) <- "integer"
  rows
}

# The rows of x, cut into near-equal blocks of at most `size` nearby ones.
nearby_blocks <- function(x, size, control = NULL) {
  native(cpp_nearby_blocks(x, min(size, max(nrow(x), 1)), runtime(control)))
}

# Points that lie as the kernel sees them: by its factors that have a distance,
# or else by all its coordinates.
kernel_places <- function(kernel, x, control) {
  if (has_bandwidth(kernel)) {
    return(scaled_coordinates(kernel, x, control))
  }
  radial <- Filter(has_distance, kernel$factors)
  if (!length(radial)) {
    return(kernel_coordinates(kernel, x, control))
  }
  do.call(cbind, lapply(radial, function(factor) {
    own <- kernel_coordinates(factor, factor_points(factor, x), control)
    native <- native_kernel(factor, ncol(own))
    rough_places(own, native$matched, native$bandwidth)
  }))
}

nearest_by_places <- function(kernel, x, z, count, control) {
  at <- function(points) kernel_places(kernel, points, control)
  nearest_rows(at(x), at(z), count, control = control)
}

# The numbers of the rows of z, with those that lie together in a row.
nearby_order <- function(kernel, z, control) {
  if (nrow(z) <= 32 || !has_bandwidth(main_kernel(kernel))) {
    return(seq_len(nrow(z)))
  }
  unlist(nearby_blocks(kernel_places(kernel, z, control), 8, control))
}

# The points on which a radial kernel has bandwidth 1; see rough_places().
scaled_coordinates <- function(kernel, x, control) {
  x <- kernel_coordinates(kernel, x, control)
  rough_places(x, kernel[["matched"]], kernel$bandwidth)
}
