# A label may come as a number, a date, a time, text or a factor. New data get
# the type that the training data had, before any formula sees them.

# The `frame` of a fit's inputs, with each known label as the fit has it.
with_known_labels <- function(fit, frame) {
  for (name in intersect(label_inputs(fit), names(frame))) {
    frame[[name]] <- as_known_labels(
      frame[[name]], fit$data[[name]], label_writer(fit, name)
    )
  }
  frame
}

# The inputs that serve only as labels.
label_inputs <- function(fit) {
  linear <- fit[["parts"]]$linear
  variables <- c(fit$blueprint$variables, linear$variables)
  kinds <- c(coding_kinds(fit$blueprint), coding_kinds(linear))
  is_label <- kinds %in% c("group", "ordered", label_kinds)
  if (any(is_label)) {
    numbers <- variables[!is_label & kinds != "missing"]
    others <- c(variable_inputs(numbers), fit[["parts"]]$offset$inputs)
    setdiff(variable_inputs(variables[is_label]), others)
  }
}

# The function by which the fit makes text of this input.
label_writer <- function(fit, name) {
  groups <- Filter(is_group_call, fit$blueprint$variables)
  if (name %in% variable_inputs(groups)) value_labels else as.character
}

label_type <- function(values) {
  if (!is_vector_shaped(values)) {
    return("unsupported")
  }
  sub("ordered", "factor", column_kind(values), fixed = TRUE)
}

# If some new label has no value of the training type, all become text, as
# `write()` gives it.
as_known_labels <- function(values, training, write = as.character) {
  types <- c(label_type(values), label_type(training))
  are_numbers <- all(types == "numeric")
  # factor() writes 100000L and 100000 differently.
  is_alike <- all(
    types == types[1], types != "factor",
    !are_numbers | typeof(values) == typeof(training)
  )
  if (any(is_alike, types == "unsupported")) {
    return(values)
  }
  known <- if (is.factor(training)) levels(training) else unique(training)
  distinct <- unique(values)
  place <- match_labels(distinct, known)
  is_new <- is.na(place)
  labels <- known[place]
  labels[is_new] <- read_labels(distinct[is_new], training)
  is_lost <- is.na(labels) & !is.na(distinct)
  if (any(is_lost)) {
    labels <- replace(write(known[place]), is_new, write(distinct[is_new]))
  }
  stays <- are_numbers & any(is_lost) |
    types[1] == "factor" & identical(labels, as.character(distinct))
  if (stays) values else labels[match(values, distinct)]
}

# The `labels` in the `training` type; NA where that would change one.
read_labels <- function(labels, training) {
  text <- label_values(labels, NULL, FALSE)
  values <- switch(label_type(training),
    Date = as.Date(text, "%Y-%m-%d"),
    POSIXt = as.POSIXct(
      sprintf("%s 00:00:00", text), time_zone(training), "%Y-%m-%d %H:%M:%S"
    ),
    numeric = suppressWarnings(as.vector(as.double(text), typeof(training))),
    rep(NA, length(text))
  )
  replace(values, which(label_values(values, NULL, FALSE) != text), NA)
}

# As match(), by text and else by the one `known` label of the same value.
match_labels <- function(labels, known) {
  is_text <- c(label_type(labels), label_type(known)) == "factor"
  place <- rep(NA_integer_, length(labels))
  if (all(is_text)) place <- match(labels, known)
  if (is_text[2]) place[is.na(labels)] <- match(explicit_na, known)
  # A date stands for midnight on the clock of a time, or else in UTC.
  for (zone in list(NULL, "UTC")[c(TRUE, !all(is_text))]) {
    open <- which(is.na(place) & !is.na(labels))
    if (!length(open)) break
    keys <- lapply(list(labels[open], known), label_values, zone, all(is_text))
    shared <- keys[[2]][duplicated(keys[[2]])]
    place[open] <- match(keys[[1]], keys[[2]], incomparables = c(NA, shared))
  }
  place
}

# Text that is equal for equal values. Where all labels `are_text`, "007" is no
# number, since R would not write one so.
label_values <- function(labels, zone, are_text) {
  if (inherits(labels, "POSIXt")) {
    zone <- zone %||% time_zone(labels)
    labels <- format(as.POSIXct(labels), "%Y-%m-%d %H:%M:%S", tz = zone)
  }
  text <- as.character(labels)
  numbers <- suppressWarnings(
    if (is_numeric_like(labels)) as.double(labels) else as.double(text)
  )
  if (are_text) {
    is_written <- text == as.character(numbers) | text == value_labels(numbers)
    numbers[!is_written %in% TRUE] <- NA
  } else {
    numbers[is.na(numbers)] <- match(text[is.na(numbers)], c(FALSE, TRUE)) - 1
  }
  own <- which(is.finite(numbers))
  digits <- c("%.15g", "%.0f")[1 + (numbers[own] == round(numbers[own]))]
  text[own] <- sprintf(digits, numbers[own] + 0)
  sub(" 00:00:00$", "", text, useBytes = TRUE)
}
