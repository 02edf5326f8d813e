# Which rows `na.action` leaves.

with_others <- function(frame, others) {
  for (name in names(Filter(anyNA, others))) {
    label <- utils::tail(make.unique(c(names(frame), name)), 1)
    frame[[label]] <- others[[name]]
  }
  frame
}

kept_rows <- function(rows, frame) {
  omitted <- attr(frame, "na.action")
  if (length(omitted)) rows[-omitted] else rows
}

# The `frame` of the rows that `na.action` keeps, which may lack predictors or
# the `response`. `on_missing` says what becomes of later rows with missing
# values: "pass", "omit", "exclude" or "fail".
drop_missing <- function(frame, na.action, response) {
  if (is.character(na.action)) na.action <- get(na.action, asNamespace("stats"))
  is_list <- vapply(frame, is.list, NA)
  for (name in names(frame)[is_list]) column_coding(frame[[name]], name)
  kept <- frame
  if (any(vapply(frame, anyNA, NA)) && !is.null(na.action)) {
    kept <- check_function(na.action, "na.action")(frame)
  }
  required <- intersect(c(response, "(weights)"), names(frame))
  if (nrow(kept) == 0) abort_no_complete_rows(frame, required)
  note_dropped_rows(frame, kept, required)
  if (any(vapply(kept, anyNA, NA))) na.action <- stats::na.pass
  list(frame = kept, on_missing = Find(function(name) {
    identical(na.action, get(paste0("na.", name), asNamespace("stats")))
  }, c("pass", "exclude", "fail")) %||% "omit")
}

# A row without a response has the weight 0. So that `read(problem)` can check
# the others, it borrows a response for that long.
with_missing_responses <- function(problem, read) {
  is_missing <- is_missing_row(problem$y)
  if (anyNA(problem$weights[!is_missing])) abort_kept_na("weights")
  if (!any(is_missing)) {
    return(read(problem))
  }
  if (all(is_missing)) {
    name <- backticked(problem$y_name)
    abort("shape", "The response ", name, " is missing in every row.")
  }
  problem$weights <- replace(all_weights(problem), is_missing, 0)
  lender <- c(which(problem$weights > 0), which(!is_missing))[1]
  rows <- replace(seq_along(is_missing), is_missing, lender)
  problem <- read(replace(problem, "y", list(rows_of(problem$y, rows))))
  problem$y <- rows_of(problem$y, replace(rows, is_missing, NA))
  problem
}

abort_kept_na <- function(name) {
  abort(
    "not_finite", "Column ", backticked(name), " has missing values, which ",
    "`na.action` kept. A row that has a response needs one."
  )
}

abort_no_complete_rows <- function(frame, required) {
  counts <- vapply(frame, function(x) sum(is.na(x)), double(1))
  worst <- names(which.max(counts))
  abort(
    "shape", "There are no complete rows to fit",
    if (nrow(frame)) paste(": column", backticked(worst), "is most often NA"),
    ".", if (usable_count(frame, required) > 0) {
      " `na.action = na.pass` uses incomplete rows; see `?krr_missing`."
    }
  )
}

# The rows that have their weight, and one of their responses.
usable_count <- function(frame, required) {
  sum(Reduce(`&`, lapply(frame[required], function(values) {
    rowSums(cbind(!is.na(values))) > 0
  })))
}

note_dropped_rows <- function(frame, kept, required) {
  dropped <- nrow(frame) - nrow(kept)
  if (dropped <= nrow(frame) / 10) {
    return()
  }
  usable <- usable_count(frame, required) - nrow(kept)
  if (usable > 0) {
    inform(
      "missing", "Missing values drop ", format_count(dropped), " of the ",
      format_count(nrow(frame)), " rows. `na.action = na.pass` can use ",
      format_count(usable), " of them; see `?krr_missing`."
    )
  }
}
