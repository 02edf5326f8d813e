# A lifted kernel as one that C++ can take. Its local terms are times a linear
# kernel of the loadings, and each process has its own random effects.

compiled_features <- function(kernel, x) {
  points <- rows_of(kernel$points, x[, 1])
  loadings <- x[, -1, drop = FALSE]
  effects <- lapply(effects_places(kernel$base), function(k) {
    term <- with_variances(sum_of_terms(kernel$base, k), 1)
    by_class(term_effects(term, points)$loadings, loadings)
  })
  unname(do.call(cbind, c(list(points, loadings), effects)))
}

# With the variances of a `part` of its base.
compiled_kernel <- function(kernel, processes, part = kernel$base) {
  base <- kernel$base
  variances <- part_variances(base, part)
  last <- 0
  on_next <- function(factor, count, width = count) {
    last <<- last + count
    factor$columns <- last - count + seq_len(count)
    replace(factor, "width", as.double(width))
  }
  first <- kernel$points[1, , drop = FALSE]
  plain <- on_next(base, ncol(first), ncol(kernel_coordinates(base, first)))
  local <- as_sum(if (is_sum(base)) local_kernel(base) else plain) *
    on_next(kernel_linear(), processes)
  places <- effects_places(base)
  effects <- lapply(places, function(k) {
    term <- sum_of_terms(base, k)
    count <- processes * ncol(term_effects(term, first)$loadings)
    slopes <- replace(kernel_linear(), "root", list(diag(count)))
    term$factors[[term$terms[[1]]$factors[1]]] * on_next(slopes, count)
  })
  order <- c(setdiff(seq_along(variances), places), places)
  with_variances(Reduce(`+`, effects, local), variances[order])
}
