# Is one fit a special case of another, so that anova() may test it?

linear_count <- function(fit) {
  if (is.null(fit[["linear"]])) 0 else length(linear_coefficients(fit, FALSE))
}

# Is the fit still at the maximum of its restricted likelihood?
has_estimated_sum <- function(fit) {
  length(fit[["estimates"]]$maximised) > 0 &&
    !any(c("added", "tuning") %in% names(fit))
}

# The parameters that a test can be about.
tested_count <- function(fit) {
  linear_count(fit) + if (has_estimated_sum(fit)) fit$estimates$count else 0
}

# NULL if twice the gain is about chi-squared under the first of the two `fits`,
# whose observations are the `pair`.
doubt_of_test <- function(fits, pair) {
  is_alike <- function(part) is_about(part(pair[[1]]), part(pair[[2]]))
  kernels <- doubt_of_kernels(fits[[1]], fits[[2]])
  if (!is_alike(function(obs) family_marks(obs$response))) {
    "their families differ"
  } else if (!are_same_numbers(pair[[1]]$w, pair[[2]]$w)) {
    "their weights differ"
  } else if (!is.null(kernels)) {
    kernels
  } else if (tested_count(fits[[2]]) <= tested_count(fits[[1]]) ||
    !has_nested_trend(pair[[1]], pair[[2]])) {
    "neither is a special case of the other"
  } else if (is_centred(pair[[1]]) != is_centred(pair[[2]])) {
    "the mean of one is a plain average. Give it `linear = ~ 1`"
  }
}

is_about <- function(a, b) isTRUE(all.equal(a, b, check.attributes = FALSE))

# Up to rounding. all.equal() would pass any that are tiny, or far from 0.
are_same_numbers <- function(a, b) {
  a <- as.matrix(a)
  spreads <- apply(a, 2, stats::mad)[col(a)]
  identical(dim(a), dim(as.matrix(b))) &&
    all(abs(a - b) <= 1e-15 * abs(a) + 1e-8 * spreads)
}

# A family object hides a power or a theta inside its functions.
family_marks <- function(response) {
  open <- open_parameters(response)
  given <- family_parameters(response)
  c(response[c("kind", "link")], open, given[setdiff(names(given), open)],
    if (!length(open)) log(known_dispersion(response)),
    if (!length(open) && !has_classes(response)) response$variance(0.3)
  )
}

# A fit without linear terms has its mean.
has_nested_trend <- function(smaller, larger) {
  columns <- function(obs) cbind(obs$design, if (is_centred(obs)) 1 + 0 * obs$w)
  own <- cbind(columns(smaller), smaller$offset - larger$offset)
  left <- qr.resid(qr(columns(larger)), own)
  all(colSums(left^2) <= 1e-14 * colSums(own^2))
}

doubt_of_kernels <- function(smaller, larger) {
  fields <- function(fit) c(fit[c("x", "kernel")], log(fit$lambda))
  if (has_estimated_sum(smaller) && has_estimated_sum(larger)) {
    doubt_of_sums(smaller, larger)
  } else if (has_estimated_sum(smaller) || has_estimated_sum(larger)) {
    "only one had its variances estimated by the likelihood"
  } else if (!isTRUE(all.equal(fields(smaller), fields(larger)))) {
    paste(
      "their kernels or `lambda` differ, and were not estimated by the",
      "likelihood. To test linear terms, give both fits the same ones"
    )
  }
}

doubt_of_sums <- function(smaller, larger) {
  factors <- c(smaller$kernel$factors, larger$kernel$factors)
  terms <- lapply(list(smaller, larger), described_terms)
  is_kept <- vapply(terms[[1]]$free, function(term) {
    any(vapply(terms[[2]]$free, is_about, NA, term))
  }, NA)
  is_kept <- is_kept |
    vapply(smaller$estimates$maximised, has_wider_term, NA, smaller, larger)
  richness <- match(
    c(smaller$estimates$metric, larger$estimates$metric),
    c("isotropic", "diagonal", "full")
  )
  if (length(unlist(lapply(factors, `[[`, "slack")))) {
    "a period was found by a search. Give `period`"
  } else if (!all(is_kept) || isTRUE(richness[1] > richness[2])) {
    "the terms of one are not all in the other"
  } else if (length(terms[[1]]$given) &&
    !is_about(terms[[1]]$given, terms[[2]]$given)) {
    "the kernels that they were given differ"
  }
}

# Is the term `k` of the `smaller` fit a part of the correlated effects that the
# `larger` one has for the same levels?
has_wider_term <- function(k, smaller, larger) {
  effects_of <- function(k, fit) {
    term_effects(with_variances(sum_of_terms(fit$kernel, k), 1), fit$x)
  }
  own <- effects_of(k, smaller)
  is_correlated <- function(j) {
    slopes <- larger$kernel$factors[larger$kernel$terms[[j]]$factors][2][[1]]
    !is.null(slopes[["root"]]) && all(free_roots(slopes, TRUE))
  }
  wider <- Filter(is_correlated, larger$estimates$maximised)
  !is.null(own) && any(vapply(wider, function(j) {
    other <- effects_of(j, larger)
    left <- qr.resid(qr(other$loadings, tol = 1e-12), own$loadings)
    identical(copy_groups(other$level), copy_groups(own$level)) &&
      all(colSums(left^2) <= 1e-10 * colSums(own$loadings^2))
  }, NA))
}

# What the likelihood could not change in each term. Those that were `given`
# share one estimated variance.
described_terms <- function(fit) {
  kernel <- fit$kernel
  free <- fit$estimates$maximised
  given <- setdiff(seq_along(kernel$terms), free)
  describe_term <- function(k, estimated = NULL) {
    lapply(kernel$factors[kernel$terms[[k]]$factors], function(factor) {
      fixed <- setdiff(names(factor), c("columns", "on", "label", estimated))
      list(unclass(factor)[fixed], factor_points(factor, fit$x))
    })
  }
  variances <- term_variances(kernel)[given]
  list(
    free = lapply(free, describe_term, c("bandwidth", "mixing", "root")),
    given = Map(list, lapply(given, describe_term), variances / sum(variances))
  )
}
