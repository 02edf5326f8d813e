# From the kernels that suit each set of responses to a model of them all: each
# term of those kernels gives as many latent fields as the set has responses,
# and every response loads on every field. So the model holds the fits apart as
# a special case, and starts from them.

# The observed values of a problem as one response, in units of the `sizes`; see
# reml-loadings.R. Each response has its own linear terms. The problem's rows
# have equal `labels` where they are copies.
stacked_observations <- function(problem) {
  obs <- new_observations(problem)
  count <- ncol(obs$y)
  places <- which(!is.na(t(obs$y)), TRUE)
  stacked <- subset_rows(obs, places[, 2])
  own <- outer(places[, 1], seq_len(count), `==`)
  stacked$y <- cbind(stacked$y[cbind(seq_len(nrow(own)), places[, 1])])
  stacked[c("y", "offset", "design", "has_intercept")] <- list(
    stacked$y - stacked$offset, 0 * stacked$offset,
    by_class(stacked$design, own), FALSE
  )
  left <- least_squares_start(stacked, design_basis(stacked)$Q)$y
  sizes <- apply(abs(c(left) * own), 2, max)
  check_variation(sizes > 1e-10 * column_sizes(c(stacked$y) * own), problem)
  stacked$y <- stacked$y / sizes[places[, 1]]
  stacked$response$labels <- NULL
  c(stacked, list(
    rows = unname(places[, 2]), responses = unname(places[, 1]), count = count,
    sizes = sizes, labels = copy_labels(obs, problem$kernel)
  ))
}

check_variation <- function(varies, problem) {
  if (!all(varies)) {
    abort(
      "shape", "The response ", backticked(response_names(problem$y)[!varies]),
      " is constant, or is fitted exactly by the linear terms, so it has no ",
      "correlation. Leave it out, or do without `correlated`."
    )
  }
}

# What the likelihood is of: the values less the linear terms, and copies once.
distinct_values <- function(obs) {
  obs$y <- least_squares_start(obs, design_basis(obs)$Q)$y
  copies <- copy_groups(cbind(obs$labels[obs$rows], obs$responses))
  own <- c("rows", "responses")
  obs[own] <- lapply(obs[own], `[`, !duplicated(copies))
  # Copies count by their weight, and not as the observations of a table do.
  obs <- without_copies(obs, copies)
  if (anyDuplicated(copies)) obs$own_w <- obs$w
  obs[names(obs) != "sizes"]
}

# For `candidates` with their `columns`: the `base` kernel, its `roots`, the
# `noises` and maybe the root of their `shared` part, in the units of the
# stacked `obs`; whether they have `settled`; the `count` of their parameters;
# and the table of `correlations`.
latent_fields <- function(problem, obs, candidates, control) {
  start <- starting_fields(problem, candidates)
  base <- start$base
  values <- distinct_values(obs)
  terms <- latent_terms(base, obs$x)
  rows <- block_rows(values, base, control)
  check_memory(
    8 * sum(lengths(rows)^2) * (length(terms) + 1) + 40 * max(lengths(rows))^2,
    "The likelihood of the correlations",
    control = control
  )
  blocks <- lapply(rows, loadings_block, values, terms, control)
  least <- 10^lowest_power(length(obs$w)) * mean(obs$w)
  found <- estimated_loadings(
    blocks, scaled_start(blocks, start$roots, control), least, control
  )
  found <- with_shared_noise_if_clear(found, blocks, least, control)
  own <- seq_along(terms)
  ranks <- vapply(found$roots[own], ncol, 0)
  shared <- found$roots[-own][1][[1]]
  c(found[c("noises", "settled")], list(
    base = base, roots = found$roots[own], shared = shared,
    count = length(unlist(found$roots[own])) - sum(choose(ranks, 2)) +
      min(length(shared), choose(obs$count, 2)) + obs$count - 1,
    correlations = correlation_rows(
      found, terms, blocks[[1]], response_names(problem$y)
    )
  ))
}

# The `base` and its `roots` at a noise of 1. Equal terms become one.
starting_fields <- function(problem, candidates) {
  count <- ncol(problem$y)
  kernels <- lapply(candidates, function(candidate) {
    with_origin(problem_kernel(problem, candidate$kernel))
  })
  if (length(unique(kernels)) > 1) {
    kernels <- lapply(kernels, function(k) problem_kernel(problem, as_sum(k)))
  }
  terms <- roots <- list()
  for (k in seq_along(kernels)) {
    for (term in latent_terms(kernels[[k]], problem$x)) {
      root <- if (has_slopes(term)) term_roots(term)[[1]] else matrix(1)
      # At 0 a loading has no slope to leave by.
      ratio <- max(term_variances(term) / candidates[[k]]$lambda, 1e-4)
      own <- diag(count)[, candidates[[k]]$columns, drop = FALSE]
      place <- Position(function(other) is_same_field(other, term), terms,
        nomatch = length(terms) + 1
      )
      terms[[place]] <- term
      roots[[place]] <- cbind(
        roots[place][[1]], kronecker(own, sqrt(ratio) * root)
      )
    }
  }
  base <- if (is_sum(kernels[[1]])) Reduce(`+`, terms) else kernels[[1]]
  if (is_sum(base)) base$features <- colnames(problem$x)
  list(base = base, roots = roots)
}

is_same_field <- function(a, b) {
  identical(term_labels(a), term_labels(b)) &&
    identical(bare_term(a)$factors, bare_term(b)$factors)
}

# Each response's noise and loadings, at the scale that suits its values.
scaled_start <- function(blocks, roots, control) {
  count <- blocks[[1]]$count
  start <- list(noises = rep(1, count), roots = roots)
  sums <- Reduce(`+`, lapply(blocks, function(block) {
    alpha <- block_evaluation(block, start, FALSE, control)$alpha %||%
      (block$w * block$y)
    own <- outer(block$responses, seq_len(count), `==`)
    crossprod(own, cbind(alpha * block$y, block$w / block$own_w))
  }))
  noises <- pmax(sums[, 1] / sums[, 2], 1e-30)
  list(noises = noises, roots = lapply(roots, function(root) {
    root * rep(sqrt(noises), each = nrow(root) / count)
  }))
}

# What was `found`, or a clearly likelier model with a last root for the noise
# that the responses of a row share. That starts along what the residuals have
# in common. A table of counts does not say which values came together.
with_shared_noise_if_clear <- function(found, blocks, least, control) {
  first <- blocks[[1]]
  count <- first$count
  # Among many values, a correlation that matters is very clear.
  level <- if (length(blocks) > 1) 0.99 else 0.9
  limit <- stats::qchisq(level, choose(count, 2))
  if (!anyDuplicated(first$rows) || any(further_counts(first) > 0) ||
    length(blocks) > 1 && shared_noise_score(found, blocks, control) < limit) {
    return(found)
  }
  blocks <- lapply(blocks, function(block) {
    own <- outer(block$responses, seq_len(block$count), `==`) / sqrt(block$w)
    with_term(block, outer(block$rows, block$rows, `==`) + 0, own, cbind(1))
  })
  start <- found[c("noises", "roots")]
  start$roots <- c(start$roots, list(matrix(0, count, 1)))
  products <- Reduce(`+`, lapply(blocks, function(block) {
    alpha <- block_evaluation(block, start, FALSE, control)$alpha %||% 0
    own <- rev(block$designs)[[1]] * c(alpha)
    crossprod(own, row_products(rev(block$K)[[1]], t(own), control))
  }))
  sizes <- sqrt(diag(products) + 1e-300)
  axes <- eigen(products / outer(sizes, sizes), symmetric = TRUE)
  axes <- axes$vectors[, seq_len(max(1, sum(axes$values > 1))), drop = FALSE]
  start$roots[[length(start$roots)]] <- sqrt(start$noises / 2) * axes
  start$noises <- start$noises * (1 - rowSums(axes^2) / 2)
  other <- estimated_loadings(blocks, start, least, control)
  if (isTRUE(found$loss - other$loss > limit)) other else found
}

# The score test of that, which with many values saves the second descent.
shared_noise_score <- function(found, blocks, control) {
  sums <- Reduce(`+`, lapply(blocks, function(block) {
    at <- block_evaluation(block, found, TRUE, control)
    if (is.null(at[["P"]])) {
      return(matrix(0, block$count^2, 2))
    }
    own <- outer(block$responses, seq_len(block$count), `==`)
    is_pair <- outer(block$rows, block$rows, `==`) / block$w
    by_pair <- function(values) c(crossprod(own, (is_pair * values) %*% own))
    cbind(
      by_pair(tcrossprod(at$alpha) - at$P),
      by_pair((tcrossprod(diag(at$P)) + at$P^2) / block$w)
    )
  }))
  squares <- sums[, 1]^2 / pmax(sums[, 2], 1e-300)
  sum(squares[upper.tri(diag(blocks[[1]]$count))])
}

# Between each two responses: of the signal, which is all the terms without a
# group; of each group's effects; and of the noise if a part of it is shared.
correlation_rows <- function(found, terms, block, names) {
  count <- length(names)
  pairs <- which(upper.tri(diag(count)), TRUE)
  labels <- vapply(terms, function(term) {
    if (is.null(population_kernel(term))) term_labels(term) else "signal"
  }, "")
  sets <- split(seq_along(terms), factor(labels, union("signal", labels)), TRUE)
  has_shared <- length(found$roots) > length(terms)
  correlations <- function(at) {
    covariances <- lapply(sets, function(own) {
      Reduce(`+`, lapply(own, function(j) {
        average <- kronecker(diag(count), t(colMeans(block$slopes[[j]])))
        block$sizes[j] * tcrossprod(average %*% at$roots[[j]])
      }))
    })
    noise <- if (has_shared) tcrossprod(rev(at$roots)[[1]]) + diag(at$noises)
    covariances <- c(covariances, list(noise)[has_shared])
    unlist(use.names = FALSE, lapply(covariances, function(covariance) {
      sds <- sqrt(diag(covariance))
      (covariance / outer(sds, sds))[pairs]
    }))
  }
  data.frame(
    term = rep(c(names(sets), "noise"[has_shared]), each = nrow(pairs)),
    parameter = paste0(
      "correlation (", names[pairs[, 1]], ", ", names[pairs[, 2]], ")"
    ),
    estimate = correlations(found), std.error = found$errors(correlations)
  )
}
