# A factor of many levels, as one column of their codes. A radial kernel gives
# it the distances of the 0/1 columns; see kernel-matched.R.

levels_column_methods <- list(
  parent = "factor", role = "levels",
  with_fill = function(coding, values) {
    replace(with_missing_level(coding, values), "fill", 0)
  },
  encode = function(values, coding, strict) {
    codes <- level_codes(values, coding, strict, new_levels_hint)
    numbered_columns(as.double(codes), coding)
  }
)

# For each variable, the number of levels beyond which it becomes codes.
dummy_limits <- function(blueprint, kernel, variables, control) {
  limits <- rep(Inf, length(variables))
  is_label <- vapply(variables, function(x) is.factor(x) || is.character(x), NA)
  is_label[unlist(blueprint$terms[lengths(blueprint$terms) > 1])] <- FALSE
  if (any(is_label) && !resumes_dummies(control$checkpoint)) {
    names <- names(variables)[is_label]
    limits[is_label] <- ifelse(
      vapply(names, can_match, NA, kernel = kernel),
      most_dummies * !names %in% matched_names(kernel), Inf
    )
  }
  limits
}

# The fit with 0/1 columns in the place of codes, unless they are too large.
with_dummies <- function(fit) {
  old <- fit$blueprint
  counts <- lengths(lapply(old$codings, `[[`, "levels"))
  is_spread <- coding_kinds(old) == "levels"
  size <- as.double(nrow(fit$x)) * sum(counts[is_spread])
  if (size == 0 || size > most_stored_dummies(max(counts[is_spread]))) {
    return(fit)
  }
  maps <- lapply(counts[is_spread], rep, x = 1)
  names(maps) <- names(old$variables)[is_spread]
  map <- feature_map(old, maps)
  fit$blueprint[c("centre", "scale")] <- list(old$centre[map], old$scale[map])
  labels <- colnames(fit$x)[map]
  fit$x <- fit$x[, map, drop = FALSE]
  single <- over_terms(old, seq_along(counts), function(members) NA)
  for (k in which(is_spread)) {
    coding <- replace(old$codings[[k]], "kind", "factor")
    if (!is.null(coding[["fill"]])) coding$fill <- double(counts[k])
    fit$blueprint$codings[[k]] <- coding
    own <- which(map == cumsum(term_widths(old))[match(k, single)])
    fit$x[, own] <- outer(fit$x[, own[1]], seq_along(own), `==`)
    labels[own] <- paste0(coding$name, coding$levels)
  }
  colnames(fit$x) <- labels
  fit$kernel <- remapped_kernel(fit$kernel, map, labels)
  fit
}
