# An average is the fit of its heaviest member, with the `scores` of the whole
# and a list of `members`. Each has its `weight`, its `form`, and the fields in
# which it differs from that fit. They share the rows and their coding.

member_fields <- c(
  "kernel", "lambda", "coefficients", "intercept", "signal_sd", "linear",
  "working_weights", "scores", "solution", "nearest"
)

# These two also take a posterior.
is_nearest <- function(fit) !is.null(fit[["nearest"]])

check_exact <- function(fit, what) {
  if (is_nearest(fit)) {
    abort(
      "argument", what, " needs the exact fit, and this one was made with ",
      "`method = \"nearest\"`. Fit it again with `method = \"auto\"`."
    )
  }
  fit
}

is_average <- function(fit) length(fit[["members"]]) > 0

# Each as a plain fit. One that is no average is its own member.
member_fits <- function(fit) {
  if (!is_average(fit)) {
    return(list(fit))
  }
  members <- fit$members
  fit$members <- fit$scores <- NULL
  Map(function(member, k) {
    own <- member[intersect(member_fields, names(member))]
    replace(fit, c(names(own), "slot"), c(own, list(if (k > 1) k)))
  }, members, seq_along(members))
}

member_weights <- function(fit) {
  if (is_average(fit)) field_of(fit$members, "weight") else 1
}

# From plain `fits`, the heaviest first, and the `weight` and `form` of each.
averaged_fit <- function(fits, members) {
  fit <- fits[[1]]
  if (length(fits) == 1) {
    return(fit)
  }
  weights <- field_of(members, "weight") / sum(field_of(members, "weight"))
  fit$members <- Map(function(own, member, weight, k) {
    fields <- if (k == 1) "scores" else member_fields
    c(
      list(weight = weight, form = member$form),
      unclass(own)[intersect(fields, names(own))]
    )
  }, fits, members, weights, seq_along(fits))
  scores <- lapply(fits, `[[`, "scores")
  fit$scores <- if (all(lengths(scores) > 0)) weighted_sum(scores, weights)
  fit
}

# The fit with `change(kernel)` in the place of each member's kernel.
with_kernels <- function(fit, change) {
  fit$kernel <- change(fit$kernel)
  for (k in seq_along(fit[["members"]])[-1]) {
    fit$members[[k]]$kernel <- change(fit$members[[k]]$kernel)
  }
  fit
}

# The weighted mean of `of(member)`.
over_members <- function(fit, of) {
  weighted_sum(lapply(member_fits(fit), of), member_weights(fit))
}
