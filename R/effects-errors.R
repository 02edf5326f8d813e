# Standard errors of average effects. Each is a weighted sum of the fitted
# function at moved points, so its posterior variance takes one solve.

check_effect_se <- function(se, fit) {
  if (check_flag(se, "se") && !has_posterior(fit)) {
    abort(
      "argument", "`se = TRUE` needs a numeric response, or classes fitted ",
      "with `family = krr_multinomial()` or `binomial()`."
    )
  }
  se
}

# A row for each response and a column for each effect, over complete `data`.
effect_errors <- function(fit, data, noise, control) {
  whole <- fit
  if (is_coupled_fit(fit)) check_exact(fit, "`se = TRUE` for classes")
  fit <- smooth_fit(fit)
  # The variance is a second difference, which needs a longer step, and one that
  # suits the member's own kernel.
  changes <- lapply(member_fits(fit), effect_changes, data, control, step = 0.1)
  count <- sum(vapply(changes[[1]], function(change) length(change$highs), 0))
  if (nrow(data) == 0) {
    return(matrix(NaN, max(NCOL(fit$coefficients), nlevels(fit$y)), count))
  }
  whole_posterior <- fit_posterior(whole)
  found <- posterior_covariance(whole_posterior, function(posterior) {
    posterior$kernel <- without_hashed(posterior$kernel)
    own <- changes[[posterior[["slot"]] %||% 1]]
    effect_functionals(posterior, fit, data, own, control)
  }, control)
  scales <- functional_scales(noise, whole_posterior, found)
  matrix(t(found$sd * scales), ncol = count)
}

effect_functionals <- function(posterior, fit, data, changes, control) {
  products <- if (is_coupled_fit(fit)) class_functionals else replaced_products
  replaced <- list(
    features = replaced_features(fit$blueprint, data),
    parts = replaced_parts(fit, data),
    products = products(posterior, new_features(fit$blueprint, data), control),
    scores = if (!is_least_squares(posterior$response)) {
      replaced_scores(fit, data, control)
    }
  )
  functionals <- unlist(lapply(changes, function(change) {
    each <- lapply(change$highs, effect_functional, posterior, change, replaced)
    unlist(each, recursive = FALSE)
  }), recursive = FALSE)
  gather <- function(name) do.call(cbind, lapply(functionals, `[[`, name))
  list(
    k = gather("kernel"), design = t(gather("design")), constant = 0,
    variance = c(gather("prior")), sets = lapply(functionals, `[[`, "set")
  )
}

# One average effect, in a list or for each ordered class: of the `kernel` at
# each training row, of the `design`, and its `prior` variance, which is NA if
# that is infinite.
effect_functional <- function(high, posterior, change, replaced) {
  at_ends <- function(fun) {
    lapply(list(high, change$low), function(values) {
      fun(change$input, change$fill(values))
    })
  }
  ends <- at_ends(replaced$features)
  rows <- nrow(ends[[1]]$z)
  # A number has no effect in a row that lacks it.
  shares <- rep_len(1 / change$gap, rows)
  shares <- replace(shares, is.na(shares), 0) / sum(!is.na(shares))
  weights <- outer(shares, c(1, -1))
  is_finite <- !is_rough(posterior$kernel) || !isTRUE(change$is_slope)
  designs <- do.call(rbind, lapply(at_ends(replaced$parts), `[[`, "design"))
  response <- posterior$response
  slopes <- matrix(1)
  if (!is.null(replaced$scores)) {
    scores <- do.call(rbind, at_ends(replaced$scores))
    if (is_coupled(response)) {
      at <- list(ends = ends, design = designs, scores = scores)
      return(list(replaced$products(at, c(weights), is_finite)))
    }
    slope <- if (has_order(response)) "prob_slopes" else "slope"
    slopes <- response_method(response, slope)(response, scores)
  }
  lapply(seq_len(ncol(slopes)), function(k) {
    own <- weights * slopes[, k]
    found <- replaced$products(ends[[1]], ends[[2]], own, is_finite)
    list(
      kernel = found$kernel, prior = found$prior %||% NA_real_,
      design = crossprod(designs, c(own)), set = found[["set"]]
    )
  })
}

# A function that gives the same for the probability of each class. It takes the
# features that differ from z at both `ends`, and their `design` and `scores`.
class_functionals <- function(posterior, z, control) {
  function(at, weights, needs_prior) {
    ends <- do.call(rbind, lapply(at$ends, with_changed, z = z))
    shares <- softmax(at$scores)
    count <- ncol(shares)
    # The slopes of all the probabilities, in one score after the other.
    slopes <- do.call(cbind, lapply(seq_len(count), function(k) {
      weights * shares * ((col(shares) == k) - shares[, k])
    }))
    at_rows <- function(x) {
      kernel_cross(posterior$kernel, x, ends, slopes, control)
    }
    prior <- if (needs_prior) colSums(slopes * at_rows(ends)) else NA_real_
    design <- crossprod(at$design, slopes[, -seq_len(count), drop = FALSE])
    dim(design) <- c(nrow(design), count, count - 1)
    list(
      kernel = lifted_functional(posterior$lifted, at_rows(posterior$x)),
      prior = rowSums(matrix(prior, count, count)),
      design = matrix(aperm(design, c(1, 3, 2)), ncol = count)
    )
  }
}
