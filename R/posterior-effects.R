# The posterior of a term's random effects. As in lme4, their covariance takes
# the linear terms as known.

# See posterior_effects(). The levels are in the order of their first rows, and
# each response or class has its own columns. The `covariance` is an array with
# a slice for each level, or NULL if it would take too many solves.
exact_effects <- function(posterior, label, control, has_covariance) {
  place <- match(label, term_labels(posterior$kernel))
  term <- sum_of_terms(posterior$kernel, place)
  own <- term_effects(term, posterior$x)
  own$level <- copy_groups(own$level)
  root <- kronecker(diag(ncol(posterior$alpha)), covariance_root(term))
  sums <- rowsum(by_class(own$loadings, posterior$alpha), own$level)
  blocks <- if (has_covariance) {
    system <- posterior_system(posterior)
    sparse_blocks(system, place, own$level, control) %||%
      solved_blocks(system, own, control)
  }
  found <- list(mean = unname(tcrossprod(sums, root)))
  if (!is.null(blocks)) {
    # Each response has the same blocks, and the classes have one for all.
    width <- sqrt(ncol(blocks))
    scaled <- scale_columns(root, rep(posterior$signal_sd, each = width))
    map <- Reduce(`+`, lapply(chunks(ncol(root), width), function(own) {
      kronecker(scaled[, own, drop = FALSE], scaled[, own, drop = FALSE])
    }))
    found$covariance <- array(tcrossprod(map, blocks), c(dim(root), nrow(sums)))
  }
  found
}

# Both give a row for each level, with the covariance of its effects in units of
# their prior. NULL unless the `system` has a sparse factor.
sparse_blocks <- function(system, place, level, control) {
  sparse <- posterior_sparse_system(system, control)
  if (is.null(sparse)) {
    return(NULL)
  }
  own <- which(rep_len(sparse$terms == place, ncol(sparse$Z)))
  firsts <- which(!duplicated(level))
  gains <- sparse$gains(lapply(own, function(k) {
    replace(0 * sparse$Z, cbind(firsts, k), 1)
  }))
  do.call(cbind, lapply(gains, function(gain) gain[firsts, own, drop = FALSE]))
}

# By a solve for each effect, which are `own`, from term_effects().
solved_blocks <- function(system, own, control) {
  x <- system$x
  if (is_lifted(system$kernel)) {
    own <- lapply(own, rows_of, x[, 1])
    own$loadings <- by_class(own$loadings, x[, -1, drop = FALSE])
  }
  width <- ncol(own$loadings)
  if (max(own$level) * width * nrow(x) > most_solved_effects) {
    return(NULL)
  }
  tol <- variance_tolerance(system, rowSums(own$loadings^2))
  batches <- chunks(max(own$level), solves_at_once(system, control) / width)
  do.call(rbind, lapply(batches, function(levels) {
    k <- by_class(own$loadings, outer(own$level, levels, `==`))
    solved <- variance_solve(system, k, tol, control)
    blocks <- vapply(chunks(ncol(k), width), function(j) {
      c(diag(width) - crossprod(solved$s[, j], k[, j] + solved$r[, j]))
    }, double(width^2))
    matrix(blocks, ncol = width^2, byrow = TRUE)
  }))
}
