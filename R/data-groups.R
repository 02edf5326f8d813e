# The labels of a group, from any variables.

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
