# The joint covariance of predictions, for vcov().

prediction_covariance <- function(fit, newdata, ..., noise = "auto",
                                  linear = NULL, offset = NULL, among = NULL,
                                  allow.new.levels = FALSE, re.form = NULL,
                                  control = solver_control()) {
  check_no_dots(...)
  control <- start_clock(control)
  noise <- check_noise(noise, new_response(fit))
  if (is_coupled_fit(fit)) check_exact(fit, "The covariance of classes")
  given <- list(linear = linear, offset = offset, among = among)
  ats <- over_subfits(fit, function(own) {
    locate_divided(
      allowing_new_levels(own, allow.new.levels), newdata, given, control,
      groups_split_by(re.form, own$kernel), NULL,
      is_joint = TRUE
    )
  })
  is_complete <- is_complete_point(ats[[1]]$points)
  labels <- row_names_of(newdata) %||% seq_along(is_complete)
  if (NCOL(fit$coefficients) > 1) {
    responses <- response_names(fit$coefficients)
    labels <- paste0(rep(responses, each = length(labels)), ":", labels)
  }
  covariance <- matrix(
    NA_real_, length(labels), length(labels),
    dimnames = list(labels, labels)
  )
  if (any(is_complete)) {
    ats <- lapply(ats, at_some, is_complete)
    covariance[is_complete, is_complete] <-
      joint_scores(fit, ats, part_at(ats[[1]]), control, noise)$covariance
  }
  covariance
}

# The `values` of this `part` of the kernel and of the linear terms, and their
# `covariance`, response after response. Each subfit has one of the `ats`.
joint_scores <- function(fit, ats, part, control, noise = "auto") {
  found <- over_independent(ats, function(at) {
    values <- point_functionals(at$points, part, NULL, control)
    posterior_covariance(at$posterior, values, control)
  })
  covariance <- direct_sum(lapply(found, `[[`, "covariance"))
  variances <- pmax(diag(covariance), 0)
  scales <- error_scales(fit, ats, variances, control, noise)
  covariance <- scales * t(scales * covariance)
  values <- unlist(lapply(found, `[[`, "estimate"))
  order <- response_order(fit, nrow(ats[[1]]$scores))
  list(
    values = values[order], covariance = covariance[order, order, drop = FALSE]
  )
}
