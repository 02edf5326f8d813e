# The methods of a kernel, with their meanings and their defaults.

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

any_kernel_methods <- list(
  # Only a kernel of a distance can be tuned or learned.
  has_bandwidth = FALSE,
  is_sum = FALSE, is_group = FALSE, is_linear = FALSE, format = format_settings,
  # Is its one coordinate only compared for equality? Is that a hash of its
  # features? Does it stand for noise?
  is_code = FALSE, is_hashed = FALSE, is_shared_noise = FALSE,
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
  # either way from 0, and `moved(values)`. See reml_space().
  moves = function(kernel, metric) NULL,
  # Those and its `variance` as named numbers in the user's units, given the
  # `layout` of its features.
  components = function(kernel, variance, layout) c(variance = variance),
  # What a fit keeps.
  slim = identity
)
