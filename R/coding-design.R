# The model matrix of the linear terms, coded as lm() codes it.

# Completes the part from the training values of its variables.
learn_design <- function(part, variables, problem) {
  attr(part$terms, "intercept") <- as.integer(problem$has_intercept)
  used <- used_rows(problem, variables)
  part$codings <- Map(function(values, name) {
    if (name %in% part[["flags"]]) {
      return(flag_coding(name))
    }
    coding <- column_coding(values, name, part$records[[name]])
    column_method(coding$kind, "train_design")(coding, values)
  }, used, names(used))
  check_design_memory(part, nrow(variables), problem$control)
  first <- design_matrix(part, used[1, , drop = FALSE])
  part$contrasts <- attr(first, "contrasts")
  if (takes_missing(problem$blueprint)) {
    means <- unname(colMeans(design_matrix(part, used), na.rm = TRUE))
    part$fill <- replace(means, is.na(means), 0)
  }
  part
}

# From the codings, since even the contrasts of a large factor may not fit.
check_design_memory <- function(part, rows, control) {
  levels <- lengths(lapply(part$codings, `[[`, "levels"))
  widths <- pmax(levels - 1, vapply(part$codings, `[[`, double(1), "width"))
  columns <- vapply(term_members(part$terms), function(k) prod(widths[k]), 0)
  check_memory(
    8 * 24 * rows * (1 + sum(columns)), "Fitting the linear terms",
    if (any(levels > most_dummies)) {
      paste(
        backticked(names(which.max(levels))), "has", format_count(max(levels)),
        "levels. In the formula, or as a group, it costs one feature."
      )
    },
    control
  )
}

design_matrix <- function(part, variables, strict = TRUE) {
  columns <- Map(function(values, coding) {
    column_method(coding$kind, "design")(values, coding, strict)
  }, variables, part$codings)
  frame <- new_frame(columns, nrow(variables))
  attr(frame, "terms") <- part$terms
  design <- stats::model.matrix(part$terms, frame, part[["contrasts"]])
  rownames(design) <- NULL
  if (isTRUE(part[["is_matrix"]])) {
    colnames(design) <- gsub("`", "", colnames(design), fixed = TRUE)
  }
  filled(design, part[["fill"]])
}
