# A feature that was constant in a fit's own rows has no scale. Once rows are
# added in which it varies, it takes that of all the rows. It does so anew each
# time, since the first few rows that differ say little of its spread.

# The `problem` of all rows, of which the first `count` are the fit's own.
with_late_features <- function(problem, count) {
  blueprint <- problem$blueprint
  count <- sum(problem$used[seq_len(count)])
  owners <- rep(seq_along(blueprint$terms), term_widths(blueprint))
  is_late <- is_constant_in(problem$x, count)
  roles <- feature_roles(blueprint)
  # A geometry's axes share their scale.
  is_late[roles == "geometry" & owners %in% owners[!is_late]] <- FALSE
  terms <- unique(owners[is_late & roles != "code"])
  if (!length(terms)) {
    return(problem)
  }
  columns <- which(owners %in% terms)
  own <- blueprint_of(blueprint, terms, columns)
  own$recoded <- blueprint[["recoded"]]
  variables <- new_variables(own, used_data(problem))
  own$codings <- Map(with_late_fill, own$codings, variables, count)
  x <- encode_terms(own, variables)
  moments <- scaling(
    own, x, blueprint$is_scaled, TRUE, problem_counts(problem)
  )
  own[c("centre", "scale")] <- list(moments[1, ], moments[2, ])
  varies <- is_late[columns] & is.finite(own$scale)
  late <- columns[varies]
  problem$blueprint$codings[own$kept] <- own$codings
  problem$blueprint$centre[late] <- own$centre[varies]
  problem$blueprint$scale[late] <- own$scale[varies]
  problem$x[, late] <- standardise(own, x)[, varies]
  problem$kernel <- with_late_scales(problem$kernel, late, problem)
  problem
}

# For each column of x, among its first `count` rows.
is_constant_in <- function(x, count) {
  is_constant <- x[1, ] == x[count, ]
  for (k in which(is_constant)) {
    is_constant[k] <- all(x[seq_len(count), k] == x[1, k])
  }
  unname(is_constant)
}

# A number that the first rows all lacked had no median.
with_late_fill <- function(coding, values, count) {
  is_empty <- all(is_missing_row(values)[seq_len(count)])
  if (!is_empty || is.null(coding[["fill"]]) || coding$kind %in% label_kinds) {
    return(coding)
  }
  coding$fill <- NULL
  column_method(coding$kind, "with_fill")(coding, values)
}

# The kernel, now that the features `late` of the problem have their scale.
with_late_scales <- function(kernel, late, problem, columns = NULL) {
  if (is_sum(kernel)) {
    kernel$factors <- lapply(kernel$factors, function(factor) {
      with_late_scales(factor, late, problem, factor$columns)
    })
    return(kernel)
  }
  columns <- columns %||% seq_len(ncol(problem$x))
  is_late <- columns %in% late
  is_learned <- !is.null(problem[["candidates"]])
  if (any(is_late) && !is.null(kernel[["stretch"]])) {
    stretch <- ifelse(is_late, problem$blueprint$scale[columns], kernel$stretch)
    if (isTRUE(kernel[["follows_scale"]])) {
      kernel$bandwidth <- kernel$bandwidth * stretch / kernel$stretch
    }
    kernel$stretch <- stretch
  } else if (any(is_late) && is_learned && length(kernel$bandwidth) > 1) {
    # Nothing was learned of it, so it may matter as much as any other.
    spreads <- column_spreads(problem$x[, columns, drop = FALSE])
    is_number <- feature_roles(problem$blueprint)[columns] == "number"
    spreads[!is_number] <- 1
    others <- (kernel$bandwidth / spreads)[!is_late]
    kernel$bandwidth[is_late] <- spreads[is_late] * max(1, min(others, 1e3))
  }
  kernel
}
