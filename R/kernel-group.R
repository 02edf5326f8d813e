#' @rdname kernel_sums
#' @export
kernel_group <- function(on) {
  if (missing(on) || is.null(on)) {
    abort("argument", "`on` must name the variable that holds the groups.")
  }
  acting_on(new_kernel("group"), on)
}

# A product of groups is the group of their combinations.
with_single_groups <- function(kernel) {
  for (k in seq_along(kernel$terms)) {
    own <- kernel$terms[[k]]$factors
    is_code <- vapply(kernel$factors[own], is_group, NA)
    if (sum(is_code) > 1) {
      on <- unique(unlist(lapply(kernel$factors[own[is_code]], `[[`, "on")))
      kernel$factors <- c(kernel$factors, kernel_group(on)$factors)
      kernel$terms[[k]]$factors <- c(length(kernel$factors), own[!is_code])
    }
  }
  sum_of_terms(kernel, seq_along(kernel$terms))
}

# Is this term of a sum a few independent random effects for each level of a
# group?
is_effects_term <- function(term, kernel) {
  factors <- kernel[["factors"]][term$factors]
  length(factors) %in% 1:2 && has_codes(factors[[1]]) &&
    (length(factors) == 1 || !is.null(factors[[2]][["root"]]))
}

# For a sum of one such term: the `level` of each row of x, and its `loadings`
# on those effects. NULL for another kernel.
term_effects <- function(term, x) {
  if (!is_effects_term(term[["terms"]][[1]], term)) {
    return(NULL)
  }
  factors <- term$factors[term$terms[[1]]$factors]
  own <- lapply(factors, function(factor) {
    kernel_coordinates(factor, factor_points(factor, x))
  })
  loadings <- if (length(factors) == 2) own[[2]] else matrix(1, nrow(x))
  list(level = c(own[[1]]), loadings = sqrt(term_variances(term)) * loadings)
}

has_only_effects <- function(kernel) {
  kernel <- kernel[["base"]] %||% kernel
  is_sum(kernel) && all(vapply(kernel$terms, is_effects_term, NA, kernel))
}

# Of the covariance of each term's effects, but for the term's variance.
term_roots <- function(kernel) {
  lapply(kernel$terms, function(term) {
    kernel$factors[[rev(term$factors)[1]]][["root"]] %||% matrix(1)
  })
}

# With that variance, for a sum of one term.
covariance_root <- function(term) {
  sqrt(term_variances(term)) * term_roots(term)[[1]]
}

# `effects` are from term_effects().
level_draws <- function(effects, count) {
  level <- match(effects$level, unique(effects$level))
  Reduce(`+`, lapply(seq_len(ncol(effects$loadings)), function(k) {
    draws <- matrix(stats::rnorm(max(level) * count), ncol = count)
    effects$loadings[, k] * draws[level, , drop = FALSE]
  }))
}

group_kernel_methods <- list(
  is_group = TRUE, is_code = TRUE, can_match = function(kernel, name) TRUE,
  columns = function(kernel, layout) {
    columns_on(list(on = group_name(kernel$on)), layout)
  },
  cross = function(kernel, x, z, v, control) {
    cross_by_strips(c(nrow(x), nrow(z)), v, function(i) {
      outer(x[i, 1], z[, 1], `==`) + 0
    })
  },
  diagonal = function(kernel, x) rep(1, nrow(x))
)
