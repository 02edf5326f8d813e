# The levels of a group, as one column of their numbers, however many they are.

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
