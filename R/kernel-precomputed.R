#' A kernel matrix that you already have
#'
#' With this kernel, `x` in [krr_fit()] or [krr_tune()] is the matrix `K`
#' itself, such as a genomic relationship matrix, and `newdata` is
#' `K[new, training]`. `K` is neither scaled nor copied; the fit refers to it,
#' so a saved fit includes it. [krr_learn()] has only `lambda` to learn, and
#' gives the result of [krr_fit()].
#'
#' `K` must be symmetric and positive semidefinite, but for rounding. `newdata`
#' has a column for each row of `K`, or for each row that was used. Where both
#' have names, its columns are matched by name. A name may repeat, as for
#' several records of one individual. If it stands for different kernel values,
#' the columns must be in the order of `K`.
#'
#' `y`, `weights`, `linear` and `offset` go with the rows of `K`, or of
#' `newdata`, by position. If they share any names with those rows, they must
#' have all the same names in the same order.
#'
#' The standard errors of new rows need their kernel values with themselves, and
#' joint draws need those among them. Give `K[new, new]`, or for standard errors
#' its diagonal, as `among` in [predict.scrcd_krr()] or [simulate.scrcd_krr()].
#' Without it, a constant diagonal of `K` is taken to hold for new rows too.
#' There are no features, and so no [krr_effects()].
#'
#' @return A list of class `scrcd_kernel`.
#' @examples
#' K <- kernel_matrix(scale(mtcars[-1]))
#' fit <- krr_fit(K[1:28, 1:28], mtcars$mpg[1:28], kernel_precomputed())
#' predict(fit, K[29:32, 1:28], interval = "prediction")
#' @export
kernel_precomputed <- function() new_kernel("precomputed")

# In a fit, the kernel holds the `matrix`, and a row's one feature is its number
# there. New rows are numbered on from those; their values are in `new`.

precomputed_input <- function(kernel, K, others, control) {
  if (inherits(K, "Matrix")) K <- dense_matrix(K, "x", control, 1)
  K <- check_not_empty(check_matrix(K, "x"), "x")
  check_symmetric(K, "x", control)
  check_same_order(colnames(K), rownames(K), "The columns of `x`", "x")
  check_row_order(others, kernel_names(K), "x")
  if (inherits(others$linear, "formula") && length(all.vars(others$linear))) {
    abort(
      "argument", "With `kernel_precomputed()`, `linear` must be a matrix or ",
      "a data frame."
    )
  }
  rows <- new_frame(list(`(row of K)` = seq_len(nrow(K))), nrow(K), rownames(K))
  list(kernel = new_kernel("precomputed", matrix = K), features = rows)
}

kernel_names <- function(K) rownames(K) %||% colnames(K)

# A data frame may have made the names valid and unique.
is_same_names <- function(names, expected) {
  identical(names, expected) ||
    identical(make.names(names, TRUE), make.names(expected, TRUE))
}

# Names that the rows of `owner` lack altogether are just labels.
check_same_order <- function(names, expected, what, owner) {
  names <- as.character(names)
  if (length(names) == length(expected) && any(names %in% expected) &&
    !is_same_names(names, expected)) {
    first <- which(!mapply(identical, names, expected))[1]
    abort(
      "shape", what, " are not in the order of the rows of `", owner, "`: ",
      quoted(names[first]), " stands for ", quoted(expected[first]), ". Put ",
      "them in that order, or remove their names to pair them by position."
    )
  }
}

row_labels <- function(values) {
  if (is_vector_shaped(values)) names(values) else row_names_of(values)
}

# Each of the `arguments` has a value for each row of `owner`.
check_row_order <- function(arguments, expected, owner) {
  for (name in names(arguments)) {
    what <- paste("The values of", backticked(name))
    check_same_order(row_labels(arguments[[name]]), expected, what, owner)
  }
}

# The same for the new rows of a precomputed kernel; other fits have none.
check_new_row_order <- function(kernel, ...) {
  check_row_order(list(...), rownames(kernel[["new"]]$across), "newdata")
}

precomputed_operator <- function(kernel, x, ridge) {
  K <- precomputed_matrix(kernel)
  if (nrow(x) == nrow(K) && all(x == seq_len(nrow(K)))) {
    return(new_operator("dense", nrow(K), matrix = K, ridge = ridge))
  }
  entries <- function(i, j) precomputed_block(kernel, x[i], x[j])
  new_callback_operator(
    nrow(x), entries, precomputed_diagonal(kernel, x),
    ridge = ridge
  )
}

precomputed_matrix <- function(kernel) kernel[["matrix"]] %||% abort_no_matrix()

abort_no_matrix <- function() {
  abort(
    "argument", "`kernel_precomputed()` needs the matrix as `x`, and a ",
    "response `y`, in `krr_fit()` or `krr_tune()`."
  )
}

precomputed_block <- function(kernel, i, j) {
  n <- nrow(precomputed_matrix(kernel))
  if (all(i <= n, j <= n)) {
    return(unname(kernel$matrix[i, j, drop = FALSE]))
  }
  new <- kernel$new
  across <- function(i, j) new$across[i - n, new$columns[j], drop = FALSE]
  block <- matrix(0, length(i), length(j))
  block[i <= n, j <= n] <- kernel$matrix[i[i <= n], j[j <= n]]
  block[i > n, j <= n] <- across(i[i > n], j[j <= n])
  block[i <= n, j > n] <- t(across(j[j > n], i[i <= n]))
  if (any(i > n) && any(j > n)) {
    if (!is.matrix(new$among)) abort_no_among("`K[new, new]`")
    block[i > n, j > n] <- new$among[i[i > n] - n, j[j > n] - n]
  }
  block
}

precomputed_diagonal <- function(kernel, rows) {
  own <- diag(precomputed_matrix(kernel), names = FALSE)
  among <- kernel[["new"]]$among
  if (is.null(among) && any(rows > length(own))) {
    if (diff(range(own)) > 1e-8 * max(own)) {
      abort_no_among("`K[new, new]` or its diagonal")
    }
    among <- rep(own[1], max(rows) - length(own))
  }
  c(own, if (is.matrix(among)) diag(among, names = FALSE) else among)[rows]
}

abort_no_among <- function(wanted) {
  abort(
    "argument", "This needs the kernel among the new rows: give ", wanted,
    " as `among` to `predict()`, `simulate()` or `vcov()`."
  )
}

precomputed_new_input <- function(kernel, x, newdata, among) {
  if (inherits(newdata, "Matrix")) newdata <- as.matrix(newdata)
  if (is.data.frame(newdata)) newdata <- frame_as_matrix(newdata, "newdata")
  newdata <- plain_numbers(newdata)
  if (!is_numeric_like(newdata) || length(dim(newdata)) > 2) {
    abort_argument("newdata", "the matrix `K[new, training]`", newdata)
  }
  if (is_vector_shaped(newdata)) newdata <- t(newdata)
  columns <- training_columns(kernel$matrix, x[, 1], newdata)
  is_incomplete <- logical(nrow(newdata))
  if (!is_finite_doubles(newdata)) {
    needed <- newdata[, columns[x], drop = FALSE]
    is_incomplete <- rowSums(is.na(needed)) > 0
    check_finite(replace(needed, is.na(needed), 0), "newdata")
  }
  kernel$new <- list(
    across = newdata, columns = columns, among = check_among(among, newdata)
  )
  rows <- nrow(kernel$matrix) + seq_len(nrow(newdata))
  frame <- list(`(row of K)` = replace(rows, is_incomplete, NA))
  list(kernel = kernel, features = new_frame(frame, nrow(newdata)))
}

# For each row of K, its column in `newdata`.
training_columns <- function(K, used, newdata) {
  names <- kernel_names(K)
  given <- colnames(newdata)
  if (length(names) && length(given) && !is_same_names(given, names) &&
    !is_same_names(given, names[used])) {
    return(columns_by_name(K, used, newdata))
  }
  if (!ncol(newdata) %in% c(nrow(K), length(used))) {
    abort(
      "shape", "`newdata` must be `K[new, training]`, with ",
      format_count(nrow(K)), " columns, not ", format_count(ncol(newdata)), "."
    )
  }
  rows <- seq_len(nrow(K))
  if (ncol(newdata) == nrow(K)) rows else match(rows, used)
}

columns_by_name <- function(K, used, newdata) {
  names <- kernel_names(K)
  given <- colnames(newdata)
  absent <- setdiff(names[used], given)
  if (length(absent)) abort_absent("newdata", absent, given)
  # Equal columns of `newdata` serve all their namesakes in any order. A single
  # one serves those that are copies.
  is_single <- !names[used] %in% given[duplicated(given)]
  unclear <- c(
    unequal_namesakes(newdata, given, which(given %in% names[used])),
    unequal_namesakes(K, names, used[is_single])
  )
  if (length(unclear)) {
    abort(
      "column", "The name ", quoted(unclear[1]), " stands for different ",
      "columns, so `newdata` cannot be matched by name. Give its columns in ",
      "the order of the training rows, or give each row a name of its own."
    )
  }
  match(names, given)
}

# The names of those `columns` that differ from an earlier one of their name.
unequal_namesakes <- function(values, names, columns) {
  first <- columns[match(names[columns], names[columns])]
  is_unequal <- vapply(seq_along(columns), function(k) {
    first[k] != columns[k] &&
      !isTRUE(all.equal(values[, first[k]], values[, columns[k]]))
  }, NA)
  names[columns[is_unequal]]
}

check_among <- function(among, newdata) {
  if (is.null(among)) {
    return(NULL)
  }
  metric <- is_vector_shaped(among)
  names <- if (metric) names(among) else kernel_names(among)
  if (length(names) && length(rownames(newdata)) &&
    !identical(names, rownames(newdata))) {
    abort("shape", "`among` must have the row names of `newdata`.")
  }
  among <- check_matrix(among, "among", nrow(newdata))
  if (metric) {
    return(among[, 1])
  }
  check_symmetric(among, "among")
  check_same_order(colnames(among), names, "The columns of `among`", "among")
  among
}

# As nearest_rows(), by the distances that the kernel's inner products imply.
most_similar_rows <- function(kernel, x, z, count, control) {
  own <- precomputed_diagonal(kernel, x)
  count <- min(count, nrow(x))
  matrix(vapply(z, function(row) {
    order(own - 2 * precomputed_block(kernel, row, c(x)))[seq_len(count)]
  }, integer(count)), ncol = count, byrow = TRUE)
}

precomputed_kernel_methods <- list(
  has_features = FALSE, input = precomputed_input,
  is_compiled = function(kernel) FALSE,
  new_input = precomputed_new_input, operator = precomputed_operator,
  diagonal = precomputed_diagonal, nearest = most_similar_rows,
  is_whole = function(kernel, features) {
    is.double(kernel$matrix) && diff(dim(kernel$matrix)) == 0
  },
  cross = function(kernel, x, z, v, control) {
    cross_by_strips(c(nrow(x), nrow(z)), v, function(i) {
      precomputed_block(kernel, x[i], c(z))
    })
  },
  sites = function(kernel, x) cbind(copy_groups(kernel$matrix)[x])
)
