# Correlated responses are fitted as one, with a row for each observed value.
# Each term of their `base` kernel is some latent fields, and its `root` has the
# loadings of the responses on those: a row for each response, or for random
# slopes one for each of its effects. The stacked kernel is the sum of each term
# times the linear kernel of its loadings, which follow the features of a row.
#
# The noise that the responses of a row share is one more term: a group for each
# row, whose loadings are 0 at any new point.

# The terms of a kernel, each a sum of its own.
latent_terms <- function(base, x) {
  if (is_sum(base)) {
    return(lapply(seq_along(base$terms), sum_of_terms, kernel = base))
  }
  base$columns <- seq_len(ncol(x))
  base$width <- as.double(ncol(kernel_coordinates(base, matrix(1, 1, ncol(x)))))
  list(new_sum(list(base), list(list(variance = 1, factors = 1L))))
}

has_slopes <- function(term) {
  is_effects_term(term$terms[[1]], term) && length(term$factors) == 2
}

# Without its variance and its slopes, which the loadings take over.
bare_term <- function(term) {
  if (has_slopes(term)) term$terms[[1]]$factors <- term$terms[[1]]$factors[1]
  sum_of_terms(with_variances(term, 1), 1)
}

# What a term's root multiplies, at the features x of these `responses`.
response_design <- function(term, x, responses, count) {
  own <- matrix(1, nrow(x), 1)
  if (has_slopes(term)) {
    slopes <- term$factors[[term$terms[[1]]$factors[2]]]
    own <- slope_design(slopes, factor_points(slopes, x))
  }
  by_class(own, outer(responses, seq_len(count), `==`))
}

stacked_features <- function(base, roots, x, responses, count) {
  unname(do.call(cbind, c(list(x), Map(function(term, root) {
    response_design(term, x, responses, count) %*% root
  }, latent_terms(base, x), roots))))
}

# For the features x, which have no loadings yet. After those of the `roots`
# come a row's number, and its loadings on the `shared` noise if there is any.
stacked_kernel <- function(base, roots, shared, x) {
  last <- ncol(x)
  columns <- function(count) (last <<- last + count) - count + seq_len(count)
  loaded <- function(term, root, is_effects) {
    force(term)
    count <- as.double(ncol(root))
    loadings <- new_kernel("linear", columns = columns(count), width = count)
    if (is_effects) loadings$root <- diag(count)
    term * loadings
  }
  terms <- Map(function(term, root) {
    term <- bare_term(term)
    loaded(term, root, has_only_effects(term) && is_group(term$factors[[1]]))
  }, latent_terms(base, x), roots)
  if (!is.null(shared)) {
    row <- as_sum(new_kernel("group", columns = columns(1), width = 1))
    # Beside a field, neighbours serve it better than as many effects would.
    terms <- c(terms, list(loaded(row, shared, has_only_effects(base))))
  }
  Reduce(`+`, terms)
}

# The terms of the `stacked` kernel that stand for a `part` of its base, and the
# shared noise if that is the whole, or if it is to `have_noise`.
stacked_part <- function(stacked, base, part, have_noise = FALSE) {
  if (is.null(part) || identical(part, base)) {
    return(if (!is.null(part)) stacked)
  }
  shares <- part_variances(base, part) / term_variances(as_sum(base))
  shares <- c(shares, have_noise)[seq_along(stacked$terms)]
  kept <- if (any(shares > 0)) which(shares > 0) else 1
  sum_of_terms(with_variances(stacked, shares), kept)
}

# The prior of the response `k` alone, whose variances add up to 1, and the
# `size` that this leaves out.
marginal_kernel <- function(base, roots, x, k, count) {
  terms <- latent_terms(base, x)
  covariances <- lapply(roots, function(root) {
    tcrossprod(rows_of(root, chunks(nrow(root), nrow(root) / count)[[k]]))
  })
  variances <- vapply(covariances, function(own) mean(diag(own)), 0)
  variances <- pmax(variances, 1e-14 * max(variances), 1e-300)
  size <- sum(variances)
  if (!is_sum(base)) {
    return(list(kernel = base, size = size))
  }
  for (j in which(vapply(terms, has_slopes, NA))) {
    own <- covariances[[j]]
    own <- own + diag(1e-10 * diag(own) + 1e-300, nrow(own))
    base$factors[[base$terms[[j]]$factors[2]]]$root <- t(chol(own / size))
    variances[j] <- size
  }
  list(kernel = with_variances(base, variances / size), size = size)
}
