#' Kernel functions
#'
#' Kernels for [krr_fit()], [kernel_operator()] and [kernel_matrix()]. With `r`
#' the distance between two rows after each feature is divided by its bandwidth:
#'
#' | kernel | value |
#' |---|---|
#' | `kernel_gaussian()` | `exp(-r^2 / 2)` |
#' | `kernel_laplace()` | `exp(-r)` |
#' | `kernel_matern(nu = 0.5)` | `exp(-r)` |
#' | `kernel_matern(nu = 1.5)` | `(1 + s) exp(-s)`, `s = sqrt(3) r` |
#' | `kernel_matern(nu = 2.5)` | `(1 + s + s^2 / 3) exp(-s)`, `s = sqrt(5) r` |
#' | `kernel_polynomial()` | `(scale x'z + offset)^degree` |
#' | `kernel_linear()` | `x'z` |
#'
#' All of these run in vectorised, threaded C++. A custom kernel runs in R, on
#' one thread, and is many times slower.
#'
#' @param bandwidth One positive number, one for each feature, or `NULL` for
#'   half the median distance between distinct rows among 500 evenly spaced
#'   ones. A plain number refers to the features after any scaling. One with
#'   units (of the package units, or a `difftime`) is a distance in the data,
#'   whether or not they are scaled. Every feature must then have units that it
#'   converts to, as a geometry, a date or a time has.
#' @param norm The distance: `"l2"` (Euclidean) or `"l1"` (Manhattan).
#' @param nu The smoothness: 0.5, 1.5 or 2.5.
#' @param degree A whole number of at least 1.
#' @param scale A positive number.
#' @param offset A number of at least 0.
#' @param on The variables that the kernel acts on: a one-sided formula, names
#'   or column numbers. `NULL` is all of them. With `on`, a `bandwidth` is in
#'   the variables' own units, such as days for a date. See [kernel_sums].
#' @param fun A function of two numeric matrices `x` and `z` that returns the
#'   `nrow(x)` by `nrow(z)` matrix of a positive semidefinite kernel.
#' @return A list of class `scrcd_kernel`, with `name` and the arguments.
#' @examples
#' x <- matrix(c(0, 1, 3))
#' kernel_matrix(x, kernel = kernel_gaussian(2))
#' kernel_matrix(x, kernel = kernel_matern(2, nu = 1.5))
#' brownian <- kernel_custom(function(x, z) outer(x[, 1], z[, 1], pmin))
#' kernel_matrix(x, kernel = brownian)
#' @name kernels
NULL

new_kernel <- function(name, ...) {
  structure(list(name = name, ...), class = "scrcd_kernel")
}

#' @export
format.scrcd_kernel <- function(x, ...) kernel_method(x, "format")(x)

#' @export
print.scrcd_kernel <- function(x, ...) {
  cat("Kernel: ", format(x), "\n", sep = "")
  invisible(x)
}

check_kernel <- function(kernel) {
  check_class(
    kernel, "kernel", "scrcd_kernel", "a kernel such as `kernel_gaussian()`"
  )
}

kernel_method <- function(kernel, name) method_of("kernel", kernel$name, name)

kernel_generic <- function(name) {
  function(kernel, ...) kernel_method(kernel, name)(kernel, ...)
}

# Their arguments and meanings stand with their defaults in kernel-defaults.R.
is_compiled <- kernel_generic("is_compiled")
is_rough <- kernel_generic("is_rough")
is_whole_kernel <- kernel_generic("is_whole")
kernel_input <- kernel_generic("input")
kernel_new_input <- kernel_generic("new_input")
native_kernel <- kernel_generic("native")
kernel_coordinates <- kernel_generic("coordinates")
kernel_diagonal <- kernel_generic("diagonal")
nearest_points <- kernel_generic("nearest")
kernel_sites <- kernel_generic("sites")
prior_draws <- kernel_generic("draw")
kernel_as_sum <- kernel_generic("as_sum")
slim_kernel <- kernel_generic("slim")
kernel_moves <- kernel_generic("moves")
kernel_components <- kernel_generic("components")
remapped_kernel <- kernel_generic("remapped")
takes_new_features <- kernel_generic("takes_new_features")
can_match <- kernel_generic("can_match")
has_bandwidth <- function(kernel) kernel_method(kernel, "has_bandwidth")
has_features <- function(kernel) kernel_method(kernel, "has_features")

# The kernel with all that it leaves open fixed for the columns of x. The
# `layout` says what they are; see feature_layout().
bind_kernel <- function(kernel, x, layout = plain_layout(x)) {
  kernel_method(check_kernel(kernel), "bind")(kernel, x, layout)
}

new_kernel_operator <- function(x, kernel, ridge = 0) {
  A <- kernel_method(kernel, "operator")(kernel, x, ridge)
  if (length(matched_names(kernel))) A$matches_levels <- TRUE
  A
}

# No kernel, as for a learner that is to choose one, is Euclidean.
is_manhattan <- function(kernel) {
  !is.null(kernel) && kernel_method(kernel, "is_manhattan")(kernel)
}

native_name <- kernel_generic("native_name")
log_scale <- kernel_generic("log_scale")

is_group <- function(factor) kernel_method(factor, "is_group")
has_codes <- function(factor) kernel_method(factor, "is_code")
