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

format_settings <- function(kernel) {
  shown <- c("period", "bandwidth", "norm", "nu", "degree", "scale", "offset")
  settings <- unclass(kernel)[intersect(shown, names(kernel))]
  if (!is.null(kernel[["units"]])) settings$units <- as.character(kernel$units)
  if (!is.null(kernel[["calendar"]])) {
    settings$period <- format_calendar(kernel$calendar)
  }
  values <- vapply(settings, function(value) {
    if (length(value) > 1) {
      "by feature"
    } else {
      format(value %||% "from the data", digits = 3)
    }
  }, character(1))
  on <- toString(kernel[["on"]], width = 30)
  details <- toString(c(
    paste(names(settings), values), describe_metric(kernel),
    if (nzchar(on)) paste("on", on)
  ))
  paste0(kernel$name, if (nzchar(details)) paste0(" (", details, ")"))
}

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

# Their arguments and meanings stand with their defaults, below.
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

new_kernel_operator <- function(x, kernel, ridge = 0) {
  kernel_method(kernel, "operator")(kernel, x, ridge)
}

any_kernel_methods <- list(
  # Only a kernel of a distance can be tuned or learned.
  has_bandwidth = FALSE,
  is_sum = FALSE, is_group = FALSE, format = format_settings,
  # Is its one coordinate only compared for equality? Does it stand for noise?
  is_code = FALSE, is_shared_noise = FALSE,
  # Do the features mean something, or do they only number the rows?
  has_features = TRUE,
  # If so, `native(kernel, features)` describes it to C++.
  is_compiled = function(kernel) TRUE,
  # Does its Gaussian process lack a derivative?
  is_rough = function(kernel) FALSE,
  is_whole = function(kernel, features) TRUE,
  # A verb's `x`, or `newdata`, as the `features` to code and the `kernel` that
  # goes with them. `others` are the arguments with a value for each row.
  input = function(kernel, x, others, ...) list(kernel = kernel, features = x),
  new_input = function(kernel, x, newdata, among) {
    if (!is.null(among)) {
      abort("argument", "`among` is for `kernel_precomputed()`.")
    }
    list(kernel = kernel, features = newdata)
  },
  bind = function(kernel, ...) kernel,
  # Can the bound kernel take more features like these `columns`? If so, the
  # kernel on features of these `labels`, each treated as the old one in `map`.
  takes_new_features = function(kernel, columns) FALSE,
  remapped = function(kernel, map, labels) kernel,
  # In a sum: the numbers of its features, and the same as `bind` on those.
  columns = function(...) columns_on(...),
  bind_factor = function(...) bind_kernel(...),
  # The points to give C++ for the features x.
  coordinates = function(kernel, x, control = NULL) x,
  cross = function(...) compiled_cross(...),
  diagonal = function(kernel, x) {
    block_diagonal(nrow(x), function(i, j) {
      kernel_cross(kernel, x[i, , drop = FALSE], x[j, , drop = FALSE])
    })
  },
  operator = function(kernel, x, ridge) {
    x <- kernel_coordinates(kernel, x)
    new_operator("kernel", nrow(x),
      x = x, kernel = kernel, native_kernel = native_kernel(kernel, ncol(x)),
      ridge = ridge
    )
  },
  # As nearest_rows(), in the kernel's own metric.
  nearest = function(kernel, x, z, count, control) {
    nearest_rows(x, z, count, control = control)
  },
  # Equal for the rows of x that the kernel cannot tell apart.
  sites = function(kernel, x) x,
  # Joint draws from the Gaussian process, one a column.
  draw = function(...) exact_draws(...),
  # Could it compare the levels of the variable `name` by their codes?
  can_match = function(kernel, name) FALSE,
  # If it is a `profile()` of the sum of each feature's `summand()`, those two.
  as_sum = function(kernel) NULL,
  # How its parameters may be learned: their `bounds`, within which they move
  # either way from 0, and `moved(values)`. See restricted_space().
  moves = function(kernel, metric) NULL,
  # Those and its `variance` as named numbers in the user's units, given the
  # `layout` of its features.
  components = function(kernel, variance, layout) c(variance = variance),
  # What a fit keeps.
  slim = identity
)
