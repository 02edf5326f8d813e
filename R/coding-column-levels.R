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

# The labels of a fit's features, with those of the 0/1 columns for codes: a
# vector for each feature.
dummy_labels <- function(fit) {
  blueprint <- fit$blueprint
  labels <- as.list(colnames(fit$x))
  is_coded <- term_roles(blueprint) == "levels"
  labels[cumsum(term_widths(blueprint))[is_coded]] <- lapply(
    blueprint$codings[unlist(blueprint$terms[is_coded])],
    function(coding) paste0(coding$name, coding$levels)
  )
  labels
}

# Some features x of the fit, with 0/1 columns in the place of codes.
with_dummy_columns <- function(fit, x) {
  labels <- dummy_labels(fit)
  coded <- which(lengths(labels) > 1)
  if (!length(coded)) {
    return(x)
  }
  check_memory(
    24 * nrow(x) * sum(lengths(labels)), "The 0/1 columns",
    "`fit$x` has the numbers of the levels."
  )
  owners <- rep(seq_along(labels), lengths(labels))
  wide <- x[, owners, drop = FALSE]
  for (k in coded) {
    wide[, owners == k] <- outer(x[, k], seq_along(labels[[k]]), `==`)
  }
  `colnames<-`(wide, unlist(labels))
}

# Is there a checkpoint whose run coded every factor as 0/1 features? So did all
# those of format 2, whatever the number of levels.
resumes_dummies <- function(path) {
  stored <- if (!is.null(path) && file.exists(path)) read_checkpoint(path)
  !is.null(stored) && !length(matched_names(stored[["learned"]]$kernel)) &&
    !any(grepl("matched levels", stored$fingerprint, fixed = TRUE))
}
