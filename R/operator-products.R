# Operators whose products come from the user's function.

# `apply` takes a vector. The result takes a matrix, and checks each image.
columnwise <- function(apply, n, name) {
  check_function(apply, name)
  function(V) {
    matrix(vapply(seq_len(ncol(V)), function(k) {
      check_image(apply(V[, k]), n, name)
    }, double(n)), n)
  }
}

check_image <- function(image, n, name) {
  if (inherits(image, "Matrix")) image <- as.matrix(image)
  if (!is_numeric_like(image) || length(image) != n) {
    abort(
      "shape", "`", name, "` must return ", format_count(n), " real numbers, ",
      "not ", describe(image), "."
    )
  }
  check_finite(as.double(plain_numbers(image)), name)
}

# Some fixed `signs`, a column each, and their `images` under `multiply`. Those
# show if the matrix that `name` stands for is not symmetric.
probed <- function(multiply, n, name) {
  signs <- with_seed_attribute(unlikely_seed, stats::runif(4 * n) < 0.5)
  signs <- matrix(2 * signs - 1, n)
  images <- multiply(signs)
  forms <- crossprod(signs, images)
  if (max(abs(forms - t(forms))) > 1e-5 * sqrt(n) * max(abs(images))) {
    abort("not_symmetric", "The matrix of `", name, "` is not symmetric.")
  }
  list(signs = signs, images = images)
}

# Without a `diagonal` it has Hutchinson's estimate of the mean, for a scale.
product_operator <- function(n, product, diagonal) {
  entries <- function(i, j) {
    units <- matrix(0, n, length(j))
    units[cbind(j, seq_along(j))] <- 1
    product(units)[i, , drop = FALSE]
  }
  probes <- probed(product, n, "product")
  size <- mean(probes$signs * probes$images)
  if (size < -1e-8 * max(abs(probes$images))) {
    abort("indefinite", "`product` is indefinite: some `v' A v` is negative.")
  }
  new_callback_operator(n, entries, diagonal %||% rep(max(size, 0), n),
    product = product, lacks = c("entries", if (is.null(diagonal)) "diagonal")
  )
}

check_same_matrix <- function(n, entries, product) {
  probes <- probed(product, n, "product")
  rows <- evenly_spaced(n, 3)
  block <- entries(rows, seq_len(n))
  gaps <- block %*% probes$signs - rows_of(probes$images, rows)
  if (max(abs(gaps)) > 1e-6 * max(rowSums(abs(block)))) {
    abort("argument", "`product` disagrees with `entries`.")
  }
}

has_entries <- function(A) !"entries" %in% A[["lacks"]]

check_entries <- function(A, what) {
  if (!has_entries(A)) {
    abort(
      "argument", what, " needs the entries of `A`, which has only a ",
      "`product`. `cg_solve()`, `pcg_solve()` and `sketch_nystrom()` need none."
    )
  }
  A
}
