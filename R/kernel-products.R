# The entries of a kernel between two sets of points, and products with them.

# k(x, z), or its product with v, which is never formed whole.
kernel_cross <- function(kernel, x, z, v = NULL, control = NULL) {
  if (nrow(x) == 0 || nrow(z) == 0 || identical(ncol(v), 0L)) {
    return(matrix(0, nrow(x), ncol(v) %||% nrow(z)))
  }
  if (!is.null(control$cluster) && !is.null(v) && has_features(kernel)) {
    return(cluster_cross(kernel, x, z, v, control))
  }
  kernel_method(kernel, "cross")(kernel, x, z, v, control)
}

# `x` holds the kernel's coordinates.
kernel_spec <- function(kernel, x) {
  list(x = x, native_kernel = native_kernel(kernel, ncol(x)))
}

cluster_cross <- function(kernel, x, z, v, control) {
  size <- ceiling(nrow(x) / (4 * length(control$cluster)))
  strips <- lapply(chunks(nrow(x), size), function(i) x[i, , drop = FALSE])
  do.call(rbind, spread(
    control$cluster, strips, "worker_cross", kernel, z, v,
    control[c("full_pass", "max_memory")]
  ))
}

worker_cross <- function(x, kernel, z, v, control) {
  kernel_cross(kernel, x, z, v, control)
}

compiled_cross <- function(kernel, x, z, v, control) {
  spec <- kernel_spec(kernel, kernel_coordinates(kernel, z, control))
  x <- kernel_coordinates(kernel, x, control)
  budget <- if (is.null(v)) 0 else fast_cross_budget(x, z, control)
  result <- native(cpp_kernel_cross(spec, x, v, budget, runtime(control)))
  if (!is_finite_doubles(result)) {
    abort("not_finite", "The kernel overflows: scale the features.")
  }
  result
}

# The same from `entries(i)`, the rows i of a matrix of this `shape`.
cross_by_strips <- function(shape, v, entries) {
  do.call(rbind, lapply(chunks(shape[1], 2^20 / shape[2]), function(i) {
    if (is.null(v)) entries(i) else entries(i) %*% v
  }))
}

# The bytes that the near-linear product may take.
fast_cross_budget <- function(x, z, control) {
  if (isTRUE(control[["full_pass"]])) {
    return(0)
  }
  memory_budget(control, most = 4 * nrow(x) * nrow(z))
}

# a %*% t(b), on the package's threads and at its speed whatever the BLAS.
row_products <- function(a, b, control) {
  kernel_cross(kernel_linear(), a, b, NULL, control)
}
