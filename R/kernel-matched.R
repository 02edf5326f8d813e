# A radial kernel has the numbers of the features that it `matched`, by name.
# They hold the codes of levels, and each stands for a 0/1 feature a level.

# Of a kernel, or of all the factors of a sum.
matched_names <- function(kernel) {
  factors <- kernel[["factors"]] %||% list(kernel)
  unlist(lapply(factors, function(factor) names(factor[["matched"]])))
}

# The features that a bound kernel only compares for equality.
code_columns <- function(kernel) {
  c(kernel[["matched"]], unlist(lapply(kernel[["factors"]], function(factor) {
    factor$columns[if (is_group(factor)) TRUE else factor[["matched"]]]
  })))
}

with_matched <- function(kernel, columns, labels) {
  kernel$matched <- if (length(columns)) {
    stats::setNames(columns, labels[columns] %||% names(kernel$matched))
  }
  kernel
}

# A fit's kernel still knows the codes in a copy of the fit's features.
matched_columns <- function(kernel, x, layout) {
  own <- kernel[["matched"]]
  labels <- colnames(x) %||% replace(character(ncol(x)), own, names(own))
  which(layout$role == "levels" | labels[seq_len(ncol(x))] %in% names(own))
}

# For a few rows: their other features, and then the 0/1 ones.
spread_levels <- function(x, matched) {
  if (!length(matched)) {
    return(x)
  }
  do.call(cbind, c(
    list(x[, -matched, drop = FALSE]),
    lapply(matched, function(k) outer(x[, k], unique(x[, k]), `==`))
  ))
}

# The rows of x over their `units`, as points to search for neighbours among.
# Their distances are only roughly right where levels differ.
rough_places <- function(x, matched, units) {
  units <- rep_len(units, ncol(x))
  places <- x / rep(units, each = nrow(x))
  if (!length(matched)) {
    return(places)
  }
  codes <- x[, matched, drop = FALSE]
  cbind(
    places[, -matched, drop = FALSE],
    native(cpp_level_places(codes, 1 / units[matched]))
  )
}
