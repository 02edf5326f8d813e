#' @rdname kernels
#' @export
kernel_polynomial <- function(degree = 2, scale = 1, offset = 1, on = NULL) {
  degree <- check_count(degree, "degree")
  if (degree > 1000) abort_argument("degree", "at most 1000", degree)
  check_no_units(scale, "scale")
  check_no_units(offset, "offset")
  kernel <- new_kernel("polynomial",
    degree = degree,
    scale = check_number(scale, "scale", positive = TRUE),
    offset = check_number(offset, "offset")
  )
  acting_on(kernel, on)
}

#' @rdname kernels
#' @export
kernel_linear <- function(on = NULL) acting_on(new_kernel("linear"), on)

polynomial_kernel_methods <- list(
  takes_new_features = function(kernel, columns) TRUE,
  native = function(kernel, features) {
    unclass(kernel)[c("name", "degree", "scale", "offset")]
  },
  as_sum = function(kernel) {
    at <- function(products) kernel_cross(kernel, matrix(products), matrix(1))
    list(summand = `*`, profile = at)
  }
)

linear_kernel_methods <- list(
  parent = "polynomial", is_linear = TRUE,
  native = function(kernel, features) unclass(kernel_polynomial(1, 1, 0))
)
