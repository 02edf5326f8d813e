# A fit uses its rows of positive weight. It also answers for the others, and
# under na.exclude for those that were dropped.

# Of `values` for all the rows of a fit, those that it used.
used_rows <- function(fit, values) {
  if (all(fit$used)) values else rows_of(values, fit$used)
}

used_data <- function(fit) used_rows(fit, fit$data)

# `all`, with these `values` in the rows that were used.
with_used_rows <- function(fit, all, values) {
  all[fit$used, ] <- values
  all
}

# Those that predict() is for without new data, unless only some are asked for.
predicted_rows <- function(fit) {
  fit[["asked_rows"]] %||%
    stats::napredict(fit$na.action, seq_len(nrow(fit$data)))
}

# The rows that lm() would report, by their places among those that are used.
pad_places <- function(fit) {
  place <- replace(cumsum(fit$used), !fit$used, 0)
  place <- stats::naresid(fit$na.action, place)
  place[is.na(place) | place > 0]
}

pad_used <- function(fit, values, fill = NA) {
  place <- pad_places(fit)
  values <- as.matrix(values)[place, , drop = FALSE]
  values[is.na(place), ] <- fill
  drop_single(values, colnames(fit$coefficients))
}

all_weights <- function(fit) fit[["weights"]] %||% rep(1, NROW(fit[["y"]]))

# The same for the used rows of a problem, unless they all count alike.
problem_counts <- function(problem) {
  w <- used_rows(problem, problem[["weights"]])
  if (any(w != w[1])) weights_as_counts(w)
}

intercept_design <- function(rows, intercept) {
  labels <- rep("(Intercept)", intercept)
  matrix(1, rows, length(labels), dimnames = list(NULL, labels))
}

training_parts <- function(fit) {
  rows <- NROW(fit[["y"]])
  list(
    design = fit[["design"]] %||% intercept_design(rows, FALSE),
    offset = fit[["offset"]] %||% double(rows)
  )
}

observation_count <- function(obs) {
  if (is.null(obs[["frequencies"]])) length(obs$w) else sum(obs$frequencies)
}

cell_counts <- function(obs) obs[["counts"]] %||% rep(1, length(obs$w))
