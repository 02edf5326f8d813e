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

# The rows that `na.action` keeps. Those may lack predictors, but nothing that
# is `required`. The attribute `takes_missing` says if new rows may too.
drop_missing <- function(frame, na.action, required) {
  if (is.character(na.action)) na.action <- get(na.action, asNamespace("stats"))
  is_list <- vapply(frame, is.list, NA)
  for (name in names(frame)[is_list]) column_coding(frame[[name]], name)
  kept <- frame
  if (any(vapply(frame, anyNA, NA)) && !is.null(na.action)) {
    kept <- check_function(na.action, "na.action")(frame)
  }
  required <- intersect(c(required, "(weights)"), names(frame))
  has_na <- vapply(kept, anyNA, NA)
  for (name in intersect(required, names(kept)[has_na])) abort_kept_na(name)
  if (nrow(kept) == 0) abort_no_complete_rows(frame, required)
  note_dropped_rows(frame, kept, required)
  is_passed <- any(has_na) || identical(na.action, stats::na.pass)
  structure(kept, takes_missing = if (is_passed) TRUE)
}

abort_kept_na <- function(name) {
  abort(
    "not_finite", "Column ", backticked(name), " has missing values, which ",
    "`na.action` kept. Only predictors may be missing."
  )
}

abort_no_complete_rows <- function(frame, required) {
  counts <- vapply(frame, function(x) sum(is.na(x)), double(1))
  worst <- names(which.max(counts))
  abort(
    "shape", "There are no complete rows to fit",
    if (nrow(frame)) paste(": column", backticked(worst), "is most often NA"),
    ".", if (nrow(frame) && !worst %in% required) {
      " `na.action = na.pass` uses rows with missing predictors."
    }
  )
}

note_dropped_rows <- function(frame, kept, required) {
  dropped <- nrow(frame) - nrow(kept)
  if (dropped <= nrow(frame) / 10) {
    return()
  }
  usable <- sum(stats::complete.cases(frame[required])) - nrow(kept)
  if (usable > 0) {
    inform(
      "missing", "Missing values drop ", format_count(dropped), " of the ",
      format_count(nrow(frame)), " rows. `na.action = na.pass` can use the ",
      format_count(usable), " that lack only predictors; see `?krr_missing`."
    )
  }
}
