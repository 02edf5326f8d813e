# Several numeric responses, each of which may have gaps.

has_several_responses <- function(problem) {
  is.matrix(problem$y) && is.null(problem[["family"]])
}

# Labels, equal for the responses that are known in the same rows.
gap_patterns <- function(problem) {
  is_missing <- is.na(used_rows(problem, problem$y))
  copy_groups(t(rows_of(is_missing, rowSums(is_missing) > 0)) + 0)
}

has_response_gaps <- function(problem) {
  has_several_responses(problem) && anyNA(used_rows(problem, problem$y))
}

# As with_missing_responses(), for a row that may have some of its responses.
with_gaps <- function(problem, read) {
  is_gap <- is.na(problem$y)
  is_gap[rowSums(!is_gap) == 0, ] <- FALSE
  problem$y[is_gap] <- 0
  problem <- with_missing_responses(problem, read)
  problem$y[is_gap] <- NA
  seen <- colSums(!is.na(rows_of(problem$y, all_weights(problem) > 0)))
  if (any(seen == 0)) {
    abort(
      "shape", "The response ",
      backticked(response_names(problem$y)[seen == 0]), " is never observed."
    )
  }
  problem
}

# The problem of these `columns` alone, which have the same gaps. It stays in
# the coding of the whole.
problem_of_responses <- function(problem, columns) {
  if (length(columns) == ncol(problem$y)) {
    return(problem)
  }
  y <- problem$y[, columns, drop = FALSE]
  colnames(y) <- response_names(problem$y)[columns]
  is_known <- !is.na(y[, 1])
  problem$x <- rows_of(problem$x, which(is_known[problem$used]))
  if (!all(is_known)) problem$weights <- all_weights(problem) * is_known
  problem$used <- problem$used & unname(is_known)
  problem$y <- drop_single(y)
  with_frequencies(problem)
}
