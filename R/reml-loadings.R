# The loadings and the noises of correlated responses, by their restricted
# likelihood; see kernel-stacked.R. Stacked observations have a row for each
# value, with its `rows` among the problem's, its `responses`, and their
# `count`.

# The `roots` of the `terms` and the variances of the `noises` that are
# likeliest, from a `start` of the same form; the `loss` there; whether they
# have `settled`; and `errors(of)`, the standard errors of a function of both.
estimated_loadings <- function(blocks, start, least_ridge, control) {
  space <- loadings_space(blocks, start, least_ridge)
  likelihood <- list(
    bounds = space$bounds, is_exact = TRUE,
    loss = function(values) {
      sum(field_of(lapply(
        blocks, block_evaluation, space$at(values), FALSE, control
      ), "loss"))
    },
    slopes = function(values, probes) {
      each <- lapply(blocks, block_slopes, space$at(values), control)
      if (all(lengths(each) > 0)) {
        space$slopes(Reduce(function(a, b) Map(`+`, a, b), each), values)
      }
    }
  )
  found <- descent(likelihood, 0 * space$bounds, control, 0.1, 0.02)
  c(space$at(found$values), list(
    settled = found$settled, loss = likelihood$loss(found$values),
    errors = function(of) {
      delta_errors(function(values) of(space$at(values)), found)
    }
  ))
}

delta_errors <- function(of, found) {
  values <- found$values
  if (is.null(found$slopes)) {
    return(NA_real_)
  }
  jacobian <- rbind(vapply(seq_along(values), function(j) {
    step <- 1e-5 * (seq_along(values) == j)
    (of(values + step) - of(values - step)) / 2e-5
  }, of(values)))
  covariance <- 2 * small_inverse(found$slopes$curvature)
  sqrt(pmax(rowSums((jacobian %*% covariance) * jacobian), 0))
}

# The values are the changes in the logarithms of the noises, and then in each
# root. Those are in units of the term's largest loading, relative to the spread
# of its response. A noise stays large enough to solve with.
loadings_space <- function(blocks, start, least_ridge) {
  count <- length(start$noises)
  signals <- Map(function(root, j) {
    own <- chunks(nrow(root), nrow(root) / count)
    sizes <- blocks[[1]]$sizes[j] * colMeans(blocks[[1]]$slopes[[j]]^2)
    vapply(own, function(rows) sum(sizes * root[rows, ]^2), 0)
  }, start$roots, seq_along(start$roots))
  spreads <- sqrt(start$noises + Reduce(`+`, signals))
  units <- unlist(lapply(start$roots, function(root) {
    each <- rep(spreads, each = nrow(root) / count)
    own <- matrix(sqrt(rowSums(root^2)) / each, ncol = count)
    rep(each * apply(own, 1, max), ncol(root))
  }))
  floors <- least_ridge * Reduce(`+`, lapply(start$roots, function(root) {
    matrix(rowSums(root^2), ncol = count)[1, ]
  }))
  own <- seq_len(count)
  free <- function(values) start$noises * exp(values[own])
  list(
    bounds = c(rep(19, count), rep(1e3, length(units))),
    at = function(values) {
      moved <- unlist(start$roots) + units * values[-own]
      list(
        noises = floors + free(values),
        roots = utils::relist(moved, start$roots)
      )
    },
    slopes = function(slopes, values) {
      rates <- c(free(values), units)
      slopes$gradient <- rates * slopes$gradient
      slopes$curvature <- rates * t(rates * slopes$curvature)
      slopes
    }
  )
}

# The stacked observations `obs` at some `rows`, with each term's matrix in `K`,
# its `designs` and `slopes`, and its variance about the mean, among the
# `sizes`.
loadings_block <- function(rows, obs, terms, control) {
  block <- with_basis(subset_rows(obs, rows))
  block[c("rows", "responses")] <- list(obs$rows[rows], obs$responses[rows])
  block$has_dispersion <- FALSE
  x <- block$x
  Reduce(function(block, term) {
    with_term(
      block, kernel_cross(bare_term(term), x, x, NULL, control),
      response_design(term, x, block$responses, block$count),
      response_design(term, x, rep(1, nrow(x)), 1)
    )
  }, terms, block)
}

with_term <- function(block, K, design, slopes) {
  block$K <- c(block[["K"]], list(K))
  block$designs <- c(block[["designs"]], list(design))
  block$slopes <- c(block[["slopes"]], list(slopes))
  block$sizes <- c(block[["sizes"]], max(mean(diag(K)) - mean(K), 1e-300))
  block
}

# As dense_evaluation(), with the matrix `P` if there are to be `slopes`.
block_evaluation <- function(block, at, slopes, control) {
  A <- Reduce(`+`, Map(function(K, design, root) {
    loadings <- design %*% root
    K * row_products(loadings, loadings, control)
  }, block$K, block$designs, at$roots))
  ridge <- at$noises[block$responses] / block$w
  dense <- native(cpp_dense_solve(
    new_operator("dense", nrow(A), matrix = A, ridge = ridge),
    cbind(block$y, block$Q), slopes, runtime(control)
  ))
  if (is.null(dense)) {
    return(list(loss = NaN))
  }
  found <- exact_loss(block, dense$solved, dense$log_determinant)
  found$loss <- found$loss + sum(further_counts(block) * log(at$noises))
  if (slopes) {
    found$P <- dense$inverse -
      row_products(found$S %*% found$inverse, found$S, control)
  }
  found
}

# Of each response, the observations that a table of counts has beyond its rows.
further_counts <- function(block) {
  own <- outer(block$responses, seq_len(block$count), `==`)
  colSums(own * (block$w / block$own_w - 1))
}

# The `loss`, and its `gradient` and `curvature` in the noises and the entries
# of the roots. To the average information it adds what the loss gains as a
# loading grows from 0, where that information vanishes.
block_slopes <- function(block, at, control) {
  found <- if (!is_out_of_time(control)) {
    block_evaluation(block, at, TRUE, control)
  }
  if (is.null(found[["P"]])) {
    return(NULL)
  }
  alpha <- c(found$alpha)
  own <- outer(block$responses, seq_len(block$count), `==`) / block$w
  further <- further_counts(block) / at$noises
  of_noises <- list(
    images = own * alpha, bend = diag(further / at$noises, block$count),
    gradient = colSums(own * (diag(found$P) - alpha^2)) + further
  )
  each <- c(list(of_noises), Map(function(K, Z, root) {
    H <- row_products(K, t(Z * alpha), control)
    G <- crossprod(Z, row_products(K * found$P, t(Z), control) - alpha * H)
    spectrum <- eigen(G, symmetric = TRUE)
    rising <- tcrossprod(
      scale_columns(spectrum$vectors, sqrt(pmax(spectrum$values, 0)))
    )
    list(
      images = by_class(Z, H %*% root) + by_class(H, Z %*% root),
      bend = 2 * kronecker(diag(ncol(root)), rising), gradient = 2 * G %*% root
    )
  }, block$K, block$designs, at$roots))
  gather <- function(name) lapply(each, `[[`, name)
  images <- t(do.call(cbind, gather("images")))
  information <- row_products(
    row_products(images, found$P, control), images, control
  )
  list(
    loss = found$loss, gradient = unlist(gather("gradient")),
    curvature = (information + t(information)) / 2 + direct_sum(gather("bend"))
  )
}

# The rows of each block. Of each response, a half are like one row by the
# `kernel`, and a half are whole groups from anywhere. All responses prefer the
# same rows, since their pairs say most of a correlation.
block_rows <- function(obs, kernel, control) {
  n <- length(obs$w)
  if (n <= most_exact_stacked_rows) {
    return(list(seq_len(n)))
  }
  size <- if (has_features(kernel)) 750 else most_exact_stacked_rows
  size <- max(size, 100 * obs$count)
  count <- ceiling(min(n, most_stacked_rows) / size)
  levels <- rep_len(finest_groups(kernel, obs$x), n)
  if (max(levels) < n / size * 10) levels <- obs$rows
  anywhere <- (levels * (sqrt(5) - 1) / 2) %% 1
  diagonal <- kernel_diagonal(kernel, obs$x)
  left <- split(seq_len(n), obs$responses)
  quotas <- filled_quotas(lengths(left) / count, size)
  blocks <- list()
  for (k in seq_len(count)) {
    open <- Filter(length, left)
    own <- open[[1 + k %% length(open)]]
    centre <- rows_of(obs$x, own[which.min(anywhere[own])])
    gaps <- diagonal - 2 * kernel_cross(kernel, obs$x, centre, NULL, control)
    turns <- pmin(rank(gaps), rank(anywhere))
    taken <- Map(function(rows, quota) {
      utils::head(rows[order(turns[rows])], quota)
    }, left, quotas)
    blocks[[k]] <- sort(unlist(taken, use.names = FALSE))
    left <- Map(setdiff, left, taken)
    if (!length(unlist(left))) break
  }
  blocks
}

# Equal shares of the `size`, but for those who have less than that to give. A
# rare response goes into few blocks, since each estimates its linear terms.
filled_quotas <- function(most, size) {
  level <- largest_fitting(function(k) sum(pmin(most, k)), size, size)
  pmax(ceiling(pmin(most, level)), 50)
}
