# A sum has its `factors`, which are single kernels, and its `terms`. Each term
# is a `variance` times some `factors`, given by their numbers, so that terms
# which share a factor share its parameters. A bound factor also has the
# `columns` of the features that it acts on, and its `width` in coordinates.

is_sum <- function(kernel) kernel_method(kernel, "is_sum")

has_bars <- function(kernel) {
  any(lengths(lapply(kernel[["factors"]], `[[`, "bar")) > 0)
}

# The kernel itself, or a sum's first factor that has a bandwidth.
main_kernel <- function(kernel) {
  Find(has_bandwidth, kernel[["factors"]]) %||% kernel
}

new_sum <- function(factors, terms) {
  new_kernel("sum", factors = factors, terms = terms)
}

as_sum <- function(kernel) {
  if (is_sum(check_kernel(kernel))) {
    return(kernel)
  }
  if (!has_features(kernel)) {
    abort(
      "argument", "`kernel_precomputed()` cannot be combined. Add or multiply ",
      "the matrices themselves."
    )
  }
  term <- list(variance = 1, factors = 1L)
  with_origin(new_sum(list(with_origin(kernel)), list(term)), origin_of(kernel))
}

term_variances <- function(kernel) field_of(kernel$terms, "variance")

with_variances <- function(kernel, variances) {
  kernel$terms <- Map(replace, kernel$terms, "variance", variances)
  kernel
}

# The bar terms whose variances are still to be estimated.
open_terms <- function(kernel) {
  which(vapply(kernel[["terms"]], function(term) isTRUE(term$is_open), NA))
}

# The sum of these terms alone.
sum_of_terms <- function(kernel, terms) {
  kernel$terms <- kernel$terms[terms]
  used <- sort(unique(unlist(lapply(kernel$terms, `[[`, "factors"))))
  kernel$factors <- kernel$factors[used]
  kernel$terms <- lapply(kernel$terms, function(term) {
    replace(term, "factors", list(match(term$factors, used)))
  })
  kernel
}

# A named list of the kernel's terms, each a kernel. A plain kernel has one.
separate_terms <- function(kernel) {
  if (!is_sum(kernel)) {
    return(stats::setNames(list(kernel), factor_label(kernel)))
  }
  terms <- lapply(seq_along(kernel$terms), sum_of_terms, kernel = kernel)
  stats::setNames(terms, term_labels(kernel))
}

# The columns of the features x that a bound kernel reads.
term_columns <- function(kernel, x) {
  if (!is_sum(kernel)) {
    return(seq_len(ncol(x)))
  }
  unique(unlist(lapply(kernel$factors, `[[`, "columns")))
}

# Such as "periodic(t) * matern(t)", or "(1 | g)".
term_labels <- function(kernel) {
  make.unique(vapply(kernel$terms, function(term) {
    term[["label"]] %||% paste(collapse = " * ", vapply(
      kernel$factors[term$factors], factor_label, ""
    ))
  }, ""), sep = " ")
}

factor_label <- function(factor) {
  on <- toString(factor[["on"]], width = 30)
  paste0(factor$name, if (nzchar(on)) paste0("(", on, ")"))
}

has_distance <- function(factor) "bandwidth" %in% names(factor)

factor_points <- function(factor, x) {
  x <- x[, factor$columns, drop = FALSE]
  if (is.null(factor[["stretch"]])) x else scale_columns(x, factor$stretch)
}

# For each term of the `whole` kernel, its variance in a `part` of it.
part_variances <- function(whole, part) {
  described <- function(kernel) {
    kernel <- as_sum(kernel)
    lapply(kernel$terms, function(term) kernel$factors[term$factors])
  }
  own <- described(whole)
  variances <- double(length(own))
  if (is.null(part)) {
    return(variances)
  }
  terms <- described(part)
  given <- term_variances(as_sum(part))
  for (k in which(given > 0)) {
    place <- Position(function(term) identical(term, terms[[k]]), own)
    stopifnot(!is.na(place))
    variances[place] <- variances[place] + given[k]
  }
  variances
}
