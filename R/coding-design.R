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
  first <- design_matrix(part, used[1, , drop = FALSE])
  check_memory(
    8 * 24 * nrow(variables) * ncol(first), "Fitting the linear terms",
    control = problem$control
  )
  part$contrasts <- attr(first, "contrasts")
  if (takes_missing(problem$blueprint)) {
    means <- unname(colMeans(design_matrix(part, used), na.rm = TRUE))
    part$fill <- replace(means, is.na(means), 0)
  }
  part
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

intercept_design <- function(rows, intercept) {
  labels <- rep("(Intercept)", intercept)
  matrix(1, rows, length(labels), dimnames = list(NULL, labels))
}
