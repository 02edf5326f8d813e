# A kernel's parameters as a table, in the data's own units.

# For a kernel times the variance of the `signal`, and for the `noise`.
component_table <- function(kernel, signal, noise, layout) {
  kernel <- as_whole_sum(kernel, layout)
  by_term <- lapply(kernel$terms, function(term) {
    factors <- kernel$factors[term$factors]
    term_components(factors, signal * term$variance, layout)
  })
  values <- c(unlist(by_term), variance = noise)
  data.frame(
    term = c(rep(term_labels(kernel), lengths(by_term)), "noise"),
    parameter = names(values), estimate = unname(values)
  )
}

as_whole_sum <- function(kernel, layout) {
  if (is_sum(kernel)) {
    return(kernel)
  }
  whole <- replace(kernel, "columns", list(seq_along(layout$term)))
  new_sum(list(whole), list(list(variance = 1, factors = 1L)))
}

# The variance stands once. Where two factors have a bandwidth, each says whose.
term_components <- function(factors, variance, layout) {
  values <- lapply(factors, function(factor) {
    kernel_components(factor, variance, lapply(layout, `[`, factor$columns))
  })
  has_own <- !vapply(values, function(own) "variance" %in% names(own), NA)
  values <- lapply(values, function(own) own[names(own) != "variance"])
  if (sum(lengths(values) > 0) > 1) {
    values <- Map(function(own, factor) {
      labels <- sub("^bandwidth", paste(factor$name, "bandwidth"), names(own))
      stats::setNames(own, labels)
    }, values, factors)
  }
  c(if (!any(has_own)) c(variance = variance), unlist(values))
}
