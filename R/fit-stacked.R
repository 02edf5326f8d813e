# The stacked fit behind correlated responses.
#
# Their subfit has its `column`, the whole fit's features as `joint_x`, and for
# each member an element of `joint`:
#   used             the rows that have any response
#   rows, responses  of each observed value, with the rows among those
#   roots, shared    see kernel-stacked.R
#   labels, w        of the used rows: equal for copies, and their weights
#   scales           the unit of each response in the stacked fit
#   fit              that fit, less what the subfit can give it again
#   correlations     as krr_components() shows them

own_joint <- function(fit) fit$joint[[fit[["slot"]] %||% 1]]

base_kernel <- function(fit) {
  fit[["whole_kernels"]][[fit[["slot"]] %||% 1]] %||% fit$kernel
}

# New levels may have widened the features since it was solved.
stacked_fit <- function(fit) {
  joint <- own_joint(fit)
  points <- list(x = fit$joint_x, design = used_rows(joint, fit$design))
  points <- c(subset_rows(points, joint$rows), list(twins = joint$rows))
  base <- base_kernel(fit)
  stacked <- stacked_points(base, joint, points, joint$responses)
  c(joint$fit, stacked[c("x", "design")], list(
    kernel = stacked_kernel(base, joint$roots, joint[["shared"]], points$x),
    slot = fit[["slot"]]
  ))
}

# Each of the `points` for one of the `responses`, without the offset. A point
# shares the noise of the row that its `twins` names; see method-gaps.R.
stacked_points <- function(base, joint, points, responses) {
  count <- length(joint$scales)
  x <- points[["x"]]
  if (!is.null(x)) x <- stacked_features(base, joint$roots, x, responses, count)
  if (!is.null(x) && !is.null(joint[["shared"]])) {
    twins <- rep_len(points[["twins"]] %||% NA_integer_, nrow(x))
    is_new <- is.na(twins)
    twins[is_new] <- 1
    loadings <- rows_of(joint$shared, responses) / sqrt(joint$w[twins])
    x <- cbind(x, joint$labels[twins], loadings * !is_new)
  }
  list(
    x = x,
    design = by_class(points$design, outer(responses, seq_len(count), `==`)),
    offset = double(length(responses))
  )
}

# Among the responses of a row, over the variance that each has alone.
noise_covariance <- function(joint) {
  covariance <- diag(length(joint$scales))
  if (is.null(joint[["shared"]])) {
    return(covariance)
  }
  covariance + tcrossprod(joint$shared) / joint$fit$lambda
}
