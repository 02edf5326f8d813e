# Weighted sums of predictions, such as the mean of an area or the difference
# between two points. Sums are a list of
#   points, scores   as from locate()
#   owners, weights  of each point: the number of its sum, in order from 1
#   part             that picks terms of the kernel, if not all
#   is_slope         whether they are differences that stand for slopes

# A row for each sum, of the predictions of this `type`.
summed_values <- function(sums, response, type) {
  values <- as.matrix(scores_as(response, sums$scores, type))
  `rownames<-`(rowsum(sums$weights * values, sums$owners), NULL)
}

# As posterior_covariance(), with only the `sd`, by the delta method. Each
# member may have sums of its own, which `sums_of(member)` gives.
summed_posterior <- function(posterior, sums_of, type, control) {
  if (is_coupled(posterior$response)) {
    check_exact(posterior, "This standard error of classes")
  }
  posterior_covariance(posterior, function(member) {
    sums <- sums_of(member)
    kernel <- (sums[["part"]] %||% identity)(member$kernel)
    sums$has_kernel <- !is.null(kernel)
    kernel <- without_hashed(kernel %||% member$kernel)
    is_rough <- isTRUE(sums[["is_slope"]]) && is_rough(kernel)
    mixes <- if (type == "prob") share_slopes(sums$scores)
    over_scores(member, sums$points, control, function(system, points) {
      own <- linearised_sums(sums, points, member$response, type)
      values <- summed_functionals(own, lifted_for(system, kernel), is_rough)
      if (is_direct(member)) with_products(values, system, control) else values
    }, mixes)
  }, control)
}

# The slopes of the softmax for the class k, as `mixes`.
share_slopes <- function(scores) {
  function(k) {
    shares <- softmax(scores)
    shares[, k] * ((col(shares) == k) - shares)
  }
}

# Sums of the scores at the `points` of over_scores(), class after class.
linearised_sums <- function(sums, points, response, type) {
  slopes <- if (is_coupled(response) || type == "raw") {
    matrix(1, length(sums$owners), nrow(points$design) / length(sums$owners))
  } else {
    slope <- if (type == "prob") "prob_slopes" else "slope"
    response_method(response, slope)(response, sums$scores)
  }
  rows <- rep_len(seq_len(nrow(points$x)), length(slopes))
  list(
    points = subset_rows(points, rows), has_kernel = sums$has_kernel,
    owners = c(sums$owners + max(sums$owners) * (col(slopes) - 1)),
    weights = c(sums$weights * slopes)
  )
}

# Small sums share a set, and so the products of its points.
summed_functionals <- function(sums, kernel, is_rough) {
  x <- sums$points$x
  weights <- sums$weights * sums$has_kernel
  sets <- split(seq_along(weights), match(sums$owners, sums$owners) %/% 128)
  list(
    design = rowsum(sums$weights * sums$points$design, sums$owners),
    constant = c(rowsum(sums$weights, sums$owners)), variance = NA,
    sets = lapply(unname(sets), function(rows) {
      owners <- sums$owners[rows]
      list(
        kernel = kernel, points = function() rows_of(x, rows),
        weights = weights[rows] * outer(owners, unique(owners), `==`),
        is_rough = is_rough
      )
    })
  )
}

# Confidence limits for means of predictions. They are symmetric on the scale of
# the link, and so stay within the response's range.
summed_limits <- function(posterior, means, se, type, level) {
  response <- posterior$response
  if (type == "prob") {
    half <- interval_reach(posterior, level) * se / (means * (1 - means))
    return(stats::plogis(c(stats::qlogis(means)) + c(-half, half)))
  }
  at <- list(scores = means, sd = se)
  if (type == "mean") {
    at$scores[] <- response$linkfun(c(means))
    at$sd <- se / abs(link_slope(response, at$scores))
  }
  confidence_limits(posterior, at, list(type = type, level = level))
}
