# A kernel for mixes of several independent processes that share a `base`
# kernel. A row of its features holds the number of one of its `points`, and
# then a loading for each process. Users never see it.

lifted_kernel <- function(base, points) {
  new_kernel("lifted", base = base, points = points)
}

is_lifted <- function(kernel) !is.null(kernel[["base"]])

# The distinct `points` of the rows x, each row's `place` among them, and the
# `loadings`.
unlifted <- function(kernel, x) {
  sites <- unique(x[, 1])
  list(
    points = kernel$points[sites, , drop = FALSE], place = match(x[, 1], sites),
    loadings = x[, -1, drop = FALSE]
  )
}

# `values` has a row for each of the points of `rows`, from unlifted(), and the
# same number of columns for each process in turn.
mixed_values <- function(rows, values) {
  count <- ncol(rows$loadings)
  Reduce(`+`, Map(function(own, k) {
    rows$loadings[, k] * values[rows$place, own, drop = FALSE]
  }, chunks(ncol(values), ncol(values) / count), seq_len(count)))
}

lifted_kernel_methods <- list(
  has_features = FALSE, is_compiled = function(kernel) FALSE,
  cross = function(kernel, x, z, v, control) {
    x <- unlifted(kernel, x)
    z <- unlifted(kernel, z)
    if (!is.null(v)) v <- unname(rowsum(by_class(v, z$loadings), z$place))
    found <- kernel_cross(kernel$base, x$points, z$points, v, control)
    if (is.null(v)) {
      found[x$place, z$place, drop = FALSE] * tcrossprod(x$loadings, z$loadings)
    } else {
      mixed_values(x, found)
    }
  },
  diagonal = function(kernel, x) {
    x <- unlifted(kernel, x)
    kernel_diagonal(kernel$base, x$points)[x$place] * rowSums(x$loadings^2)
  },
  operator = function(kernel, x, ridge) {
    rows <- unlifted(kernel, x)
    new_operator("lifted", nrow(x),
      of = as_operator(new_kernel_operator(rows$points, kernel$base)),
      sites = rows$place, loadings = rows$loadings, ridge = ridge
    )
  },
  draw = function(kernel, x, count, negligible, control) {
    x <- unlifted(kernel, x)
    mixed_values(x, prior_draws(
      kernel$base, x$points, count * ncol(x$loadings),
      negligible / max(x$loadings^2), control
    ))
  }
)

# A sum of one term whose last factor is linear, as a lifted `kernel` with its
# features `x`; NULL for any other.
lifted_term <- function(term, x) {
  factors <- term$factors[term$terms[[1]]$factors]
  if (length(factors) != 2 ||
    !kernel_method(factors[[2]], "is_linear") || has_codes(factors[[1]])) {
    return(NULL)
  }
  points <- factor_points(factors[[1]], x)
  sites <- copy_groups(points)
  loadings <- kernel_coordinates(factors[[2]], factor_points(factors[[2]], x))
  list(
    kernel = lifted_kernel(factors[[1]], rows_of(points, !duplicated(sites))),
    x = cbind(sites, sqrt(term_variances(term)) * loadings, deparse.level = 0)
  )
}
