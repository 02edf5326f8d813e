# The likelihood of krr_multinomial() ties the scores of a row together. But
# near a fit it is that of independent Gaussian observations, one for each class
# but the last, of that class against the later ones. With those as the rows of
# a lifted kernel, all that serves one response serves the classes too.

# The features `x` and the `design` of those observations, each of weight 1.
# The `weights` of a step give the curvature, and the `gradient` their `slopes`.
lifted_rows <- function(obs, weights, gradient = 0 * weights) {
  classes <- ncol(weights)
  parts <- lapply(seq_len(classes - 1), function(k) {
    later <- weights * (col(weights) > k)
    left <- rowSums(later)
    share <- weights[, k] / (weights[, k] + left)
    root <- sqrt(share * left)
    loadings <- replace(-later / left, col(later) == k, 1) * root
    slope <- gradient[, k] - share * rowSums(gradient[, k:classes])
    cbind(slope / root, loadings)
  })
  parts <- unname(do.call(rbind, parts))
  sites <- rep(seq_len(nrow(weights)), classes - 1)
  c(lifted_points(obs, sites, parts[, -1, drop = FALSE]), list(
    slopes = parts[, 1], w = rep(1, length(sites))
  ))
}

# The same, with each row's own class first.
own_class_rows <- function(obs, weights) {
  own <- top_classes(obs$y)
  swapped <- function(values) {
    places <- cbind(seq_len(nrow(values)), own)
    first <- values[, 1]
    values[, 1] <- values[places]
    replace(values, places, first)
  }
  x <- lifted_rows(obs, swapped(weights))$x
  lifted_points(obs, x[, 1], swapped(x[, -1, drop = FALSE]))
}

# Mixes of the scores at some `sites` among the `points`. The linear terms'
# coefficients are those of each later class against the first.
lifted_points <- function(points, sites, loadings, before = 0) {
  list(
    x = cbind(before + sites, loadings, deparse.level = 0),
    design = by_class(
      points$design[sites, , drop = FALSE], loadings[, -1, drop = FALSE]
    ),
    offset = double(length(sites))
  )
}

# A posterior of one response with the same system.
posterior_system <- function(posterior) {
  if (!is_coupled(posterior$response)) {
    return(posterior)
  }
  rows <- lifted_rows(posterior, posterior$working_weights, posterior$alpha)
  c(rows, posterior[c("lambda", "signal_sd", "solver_rank")], list(
    kernel = lifted_kernel(posterior$kernel, posterior$x),
    working_weights = rows$w, alpha = rows$slopes
  ))
}

# Adds that as `lifted`, with the covariance of its linear terms. This takes a
# solve for each coefficient, which a fit does not spend.
with_lifted <- function(posterior, control) {
  if (!is_coupled(posterior$response) || !is.null(posterior[["lifted"]])) {
    return(posterior)
  }
  check_exact(posterior, "The joint uncertainty of classes")
  lifted <- posterior_system(posterior)
  map <- kronecker(diag(ncol(posterior$y) - 1), posterior$linear$map)
  S <- Q <- lifted$design %*% map
  if (ncol(Q)) {
    run <- posterior_solve(lifted, Q, 1e-7, control)
    S <- warn_unless_converged(run$solution, "Standard errors may be poor.")$x
  }
  slopes <- posterior$linear$coefficients
  lifted$linear <- with_excess(list(
    map = map, S = S, covariance = linear_covariance(Q, S),
    coefficients = cbind(c(slopes[, -1] - slopes[, 1])),
    excess = posterior$linear[["excess"]]
  ))
  replace(posterior, "lifted", list(lifted))
}

# `use(posterior, points)`, for a result with a row for each point. For classes
# it has those of each class in turn: of its score, or of the mix of the scores
# that `mixes(class)` gives for each point.
over_scores <- function(posterior, points, control, use, mixes = NULL) {
  if (!is_coupled(posterior$response)) {
    return(use(posterior, points))
  }
  lifted <- with_lifted(posterior, control)$lifted
  classes <- ncol(posterior$y)
  rows <- nrow(points$design)
  mixes <- mixes %||% function(k) {
    matrix(rep(score_mix(k, classes), each = rows), rows, classes)
  }
  lifted$kernel$points <- rbind(posterior$x, points[["x"]])
  use(lifted, lifted_points(
    points, rep(seq_len(rows), classes),
    do.call(rbind, lapply(seq_len(classes), mixes)), nrow(posterior$x)
  ))
}

score_mix <- function(k, classes) (seq_len(classes) == k) - 1 / classes

# A term of the fit's kernel, as the posterior that over_scores() hands on, or
# the observations of the restricted likelihood, see it. NULL stays NULL.
lifted_for <- function(obs, kernel) {
  points <- obs[["points"]] %||% obs[["kernel"]][["points"]]
  is_plain <- is.null(points) || is.null(kernel)
  if (is_plain) kernel else lifted_kernel(kernel, points)
}

# As linearised_observations(), near a `fit`.
lifted_observations <- function(obs, fit) {
  local <- linearise(obs, fit$eta)
  # Tiny weights would make outliers.
  least <- 0.01 * obs$w * stats::median(local$weights / obs$w)
  rows <- lifted_rows(obs, pmax(local$weights, least), local$gradient)
  scores <- rows_of(fit$eta - obs$offset, rows$x[, 1])
  with_basis(c(rows, list(
    y = cbind(rowSums(rows$x[, -1] * scores) + rows$slopes), points = obs$x,
    has_dispersion = FALSE, sizes = 1
  )))
}
