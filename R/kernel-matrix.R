#' Form a kernel matrix
#'
#' Computes and stores every entry. To solve with or multiply by a large kernel
#' matrix, use [kernel_operator()], which stores none.
#'
#' @param x,z Numeric matrices or data frames with the same columns and one
#'   point in each row. A vector is one column. They are used as given, without
#'   scaling. If both have units, `z` is converted to those of `x`. For
#'   [kernel_sums], named columns are matched by name, and may be dates, the
#'   labels of a group, or anything that no term acts on.
#' @param kernel A kernel such as [kernel_gaussian()]. A `NULL` bandwidth is
#'   taken from `x`. The kernel of a fit takes the features of `fit$x`.
#' @return The `nrow(x)` by `nrow(z)` matrix of kernel values.
#' @examples
#' x <- scale(as.matrix(trees))
#' kernel_matrix(x[1:3, ], x[4:5, ], kernel_gaussian(1))
#' @export
kernel_matrix <- function(x, z = x, kernel = kernel_gaussian()) {
  is_square <- missing(z) || identical(x, z)
  bound <- bound_to_points(kernel, list(x = x, z = z))
  kernel <- bound$kernel
  units <- bound$units
  x <- bound$points$x
  z <- bound$points$z
  check_same_columns(ncol(z), ncol(x))
  for (k in which(lengths(units$z) > 0)) {
    z[, k] <- convert_numbers(z[, k], units$z[[k]], units$x[[k]], "z")
  }
  check_memory(
    8 * nrow(x) * nrow(z), "This kernel matrix",
    "`kernel_operator()` does not store it."
  )
  if (is_square && is_compiled(kernel)) {
    return(native(cpp_as_matrix(new_kernel_operator(x, kernel), runtime())))
  }
  kernel_cross(kernel, x, z)
}

#' @rdname operators
#' @export
kernel_operator <- function(x, kernel = kernel_gaussian(), lambda = 0) {
  bound <- bound_to_points(kernel, list(x = x))
  lambda <- check_number(lambda, "lambda")
  new_kernel_operator(bound$points$x, bound$kernel, lambda)
}
