# The levels of a group, as one column of their numbers, however many they are.

# The code that a fit keeps for the group of these `variables`. Saved fits call
# group_labels() by its name, which therefore has to stay.
group_call <- function(variables) {
  labels <- call(":::", as.name("scrcd"), as.name("group_labels"))
  as.call(c(labels, variables))
}

is_group_call <- function(code) {
  is.call(code) && identical(code[[1]], group_call(list())[[1]])
}

# The variables, with each group's own in the place of its labels.
ungrouped_variables <- function(variables) {
  is_group <- vapply(variables, is_group_call, NA)
  members <- do.call(c, lapply(unname(variables[is_group]), function(code) {
    as.list(code)[-1]
  }))
  members <- stats::setNames(as.list(members), variable_names(members))
  variables <- c(variables[!is_group], members)
  variables[!duplicated(names(variables))]
}

group_name <- function(on) paste0("(", paste(on, collapse = ":"), ")")

# A label for each combination of the variables' values.
group_labels <- function(...) {
  labels <- lapply(list(...), value_labels)
  is_missing <- Reduce(`|`, lapply(labels, is.na))
  if (length(labels) > 1) {
    # Or "a:b" with "c" would be the same level as "a" with "b:c".
    labels <- lapply(labels, function(text) {
      is_odd <- grepl("[:\"]", text, useBytes = TRUE)
      replace(text, is_odd, encodeString(text[is_odd], quote = "\""))
    })
  }
  replace(do.call(paste, c(labels, sep = ":")), is_missing, NA)
}

# A label depends neither on the other values, nor on how its own is stored:
# 100000 is 100000L, and a time is the same in every zone.
value_labels <- function(values) {
  values <- as_time(values)
  if (is.factor(values)) values <- with_named_levels(values)
  if (inherits(values, "POSIXt")) {
    seconds <- as.double(values)
    text <- format(.POSIXct(seconds, "UTC"), "%Y-%m-%d %H:%M:%OS6")
    return(sub(".000000", "", text, fixed = TRUE))
  }
  if (!is.atomic(values) || !is_vector_shaped(values)) {
    abort("column", "A group must be a vector, not ", describe(values), ".")
  }
  is_plain <- is.numeric(values) && !inherits(values, "integer64")
  text <- if (is_plain) {
    sprintf("%.16g", as.double(values) + 0)
  } else {
    as.character(values)
  }
  replace(text, is.na(values), NA)
}

group_coding <- function(labels, name) {
  coding <- new_coding(name, "group")
  with_levels(coding, labels, levels_present(labels))
}

# The training features x, in which a row of an unknown group has a code that no
# other row will get. There are this many rows `before` them.
with_own_groups <- function(blueprint, x, before = 0) {
  ends <- cumsum(term_widths(blueprint))
  for (k in which(term_roles(blueprint) == "code")) {
    levels <- blueprint$codings[[blueprint$terms[[k]]]]$levels
    rows <- which(x[, ends[k]] > length(levels))
    x[rows, ends[k]] <- 2^40 + before + rows
  }
  x
}

group_column_methods <- list(
  role = "code",
  with_fill = function(coding, values) replace(coding, "takes_unknown", TRUE),
  # A new level gets a new number, and so matches no training row. So does each
  # row of an unknown group.
  encode = function(values, coding, strict) {
    if (!strict || isTRUE(coding[["allows_new"]])) {
      coding$levels <- union(coding$levels, values[!is.na(values)])
    }
    codes <- as.double(level_codes(values, coding, TRUE, new_levels_hint))
    if (isTRUE(coding[["takes_unknown"]])) {
      codes[is.na(codes)] <- length(coding$levels) + seq_len(sum(is.na(codes)))
    }
    numbered_columns(codes, coding)
  }
)
