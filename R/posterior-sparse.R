# A sum of random effects alone is Z Z' for a sparse Z. So its system
# A = Z Z' + 1 / w has an exact factor at any size: that of M = I + Z' W Z.

# For the rows x, the `pattern` of that factor, and the `design` that is Z at
# the `roots` of each term. NULL if the kernel has other terms, or if the factor
# would fill in. Each class of a lifted kernel has effects of its own.
sparse_effects <- function(x, kernel, control) {
  if (!has_only_effects(kernel)) {
    return(NULL)
  }
  classes <- 1
  if (is_lifted(kernel)) {
    classes <- ncol(x) - 1
    x <- rows_of(kernel$points, x[, 1])
    kernel <- kernel$base
  }
  kernel <- with_variances(kernel, 1)
  terms <- lapply(seq_along(kernel$terms), function(k) {
    term_effects(sum_of_terms(kernel, k), x)
  })
  design <- do.call(cbind, lapply(terms, `[[`, "loadings"))
  widths <- vapply(terms, function(term) ncol(term$loadings), 0)
  pattern <- effects_pattern(terms, widths, classes, control)
  if (!is.null(pattern)) {
    list(
      pattern = pattern, design = design, roots = term_roots(kernel),
      terms = rep(seq_along(terms), widths), classes = classes
    )
  }
}

# The term of most levels is eliminated first, and within it the smallest level.
# Nested groups then add no entry to the factor, and crossed ones add few.
effects_pattern <- function(terms, widths, classes, control) {
  levels <- lapply(terms, function(term) match(term$level, unique(term$level)))
  sizes <- lapply(levels, tabulate)
  counts <- lengths(sizes)
  owners <- rep(seq_along(terms), counts)
  sorted <- order(-counts[owners], owners, unlist(sizes))
  levels <- do.call(cbind, Map(`+`, levels, cumsum(counts) - counts))
  levels[] <- order(sorted)[levels]
  blocks <- classes * widths[owners[sorted]]
  entries <- nrow(levels) * sum(widths) * classes
  most <- most_sparse_work(nrow(levels)) - 100 * entries^2 / nrow(levels)
  pattern <- if (max(entries, sum(blocks)) < 2^31) {
    native(cpp_effects_pattern(levels, blocks, most, runtime(control)))
  }
  dense <- pattern$size - length(pattern$starts) + 1
  bytes <- 8 * (5 * dense^2 + 4 * length(pattern$rows) + 8 * entries)
  if (is.null(pattern) || bytes > memory_budget(control, bytes)) {
    return(NULL)
  }
  term <- rep(rep(seq_along(terms), widths), classes)
  within <- sequence(widths) + outer(rep(widths, widths), seq_len(classes) - 1)
  firsts <- (cumsum(blocks) - blocks)[levels[, term]]
  places <- as.integer(firsts + rep(within, each = nrow(levels)))
  c(pattern, list(places = places))
}

# What turns the `design` of the effects into the Z of another kernel with the
# same terms.
effects_root <- function(effects, kernel) {
  root <- diag(length(effects$terms))
  kernel <- kernel[["base"]] %||% kernel
  roots <- term_roots(kernel)
  for (k in seq_along(roots)) {
    own <- effects$terms == k
    root[own, own] <- sqrt(kernel$terms[[k]]$variance) *
      solve(effects$roots[[k]], roots[[k]], tol = 0)
  }
  if (effects$classes > 1) kronecker(diag(effects$classes), root) else root
}

# NULL if rounding leaves no factor. Otherwise it has the `log_determinant` of
# A, `solve(v)`, the rows of `Z` as the `design` times the `root`, and
#   sums(v)          for each entry of the design, that of its column times v
#   gains(loadings)  for each in a list of such rows z, their entries of M^-1 z
sparse_system <- function(effects, x, kernel, w, control) {
  pattern <- effects$pattern
  session <- runtime(control)
  design <- effects$design
  root <- effects_root(effects, kernel)
  if (is_lifted(kernel)) design <- by_class(design, x[, -1, drop = FALSE])
  Z <- design %*% root
  factor <- native(cpp_effects_factor(pattern, Z, w, session))
  if (is.null(factor)) {
    return(NULL)
  }
  list(
    log_determinant = factor$log_determinant - sum(log(w)), Z = Z,
    design = design, root = root, terms = effects$terms,
    solve = function(v) {
      native(cpp_effects_solve(pattern, factor, Z, w, v, session))
    },
    sums = function(v) {
      sums <- native(cpp_effects_sums(pattern, design, v, session))
      `dim<-`(sums[pattern$places], dim(design))
    },
    gains = function(loadings) {
      native(cpp_effects_gains(pattern, factor, loadings, session))
    }
  )
}

# As cpp_leave_one_out(), and exact.
sparse_held_out <- function(effects, x, kernel, ridge, y, control) {
  system <- sparse_system(effects, x, kernel, 1 / ridge, control)
  if (is.null(system)) {
    return(unknown_held_out(y))
  }
  variance <- rowSums(system$Z * system$gains(list(system$Z))[[1]])
  # No row is less certain than before any data, whatever the rounding.
  least <- 1 / (rowSums(system$Z^2) + ridge)
  list(
    alpha = system$solve(y), log_determinant = system$log_determinant,
    precision = pmax((1 - variance / ridge) / ridge, least)
  )
}

unknown_held_out <- function(y) {
  list(alpha = y * NaN, precision = y[, 1] * NaN, log_determinant = NaN)
}

# That of a posterior's system; NULL if it has none.
posterior_sparse_system <- function(posterior, control) {
  x <- posterior$x
  w <- posterior$working_weights / posterior$lambda
  effects <- if (posterior$lambda > 0) {
    sparse_effects(x, posterior$kernel, control)
  }
  if (!is.null(effects)) sparse_system(effects, x, posterior$kernel, w, control)
}
