# Which variables each factor of a sum acts on. `on` holds their labels, or
# until it meets the data, their numbers.

acting_on <- function(kernel, on) {
  if (is.null(on)) kernel else as_sum(replace(kernel, "on", list(check_on(on))))
}

check_on <- function(on) {
  labels <- on
  if (inherits(on, "formula") && length(on) == 2) {
    labels <- unique(unlist(listed_terms(on[[2]])$terms))
  }
  is_valid <- if (is.character(labels)) {
    has_usable_names(labels)
  } else {
    is_whole(labels) && all(labels >= 1) && !anyDuplicated(labels)
  }
  if (!length(labels) || !is_valid) {
    abort_argument("on", "a one-sided formula, names or column numbers", on)
  }
  unname(labels)
}

# The kernel with labels for numbers, which count the `variables`.
with_labels <- function(kernel, variables) {
  kernel$factors <- lapply(kernel$factors, function(factor) {
    if (is.numeric(factor[["on"]])) {
      factor$on <- variables[check_indices(factor$on, "on", length(variables))]
    }
    factor
  })
  with_single_groups(kernel)
}

# What a sum needs of the data: the labels of its `features`, and the variables
# of each of its `groups`. Some variables serve `only_groups`. It `has_main` if
# a factor acts on all the others.
kernel_needs <- function(kernel) {
  on <- lapply(kernel$factors, `[[`, "on")
  is_code <- vapply(kernel$factors, is_group, NA)
  is_named <- vapply(kernel$factors, function(one) is.null(one[["bar"]]), NA)
  groups <- unique(on[is_code])
  features <- unique(unlist(on[!is_code]))
  list(
    features = features, has_main = any(lengths(on) == 0),
    groups = stats::setNames(groups, vapply(groups, group_name, "")),
    only_groups = setdiff(unlist(on[is_code & is_named]), features)
  )
}

# The variables that some `on` names, apart from those of bar terms.
named_variables <- function(kernel) {
  terms <- Filter(function(term) is.null(term[["label"]]), kernel[["terms"]])
  factors <- kernel[["factors"]][unlist(lapply(terms, `[[`, "factors"))]
  unique(as.character(unlist(lapply(factors, `[[`, "on"))))
}

bind_sum <- function(kernel, x, layout) {
  kernel$factors <- lapply(kernel$factors, function(factor) {
    factor$columns <- kernel_method(factor, "columns")(factor, layout)
    own <- layout_of(layout, factor$columns)
    factor <- kernel_method(factor, "bind_factor")(
      factor, x[, factor$columns, drop = FALSE], own
    )
    first <- factor_points(factor, rows_of(x, 1))
    replace(factor, "width", ncol(kernel_coordinates(factor, first)))
  })
  replace(kernel, "features", list(colnames(x)))
}

remapped_sum <- function(kernel, map, labels) {
  kernel$factors <- lapply(kernel$factors, function(factor) {
    places <- match(map, factor$columns)
    own <- order(places, na.last = NA)
    added <- if (has_codes(factor)) 0L else length(own) - length(factor$columns)
    factor$width <- factor$width + added
    factor$columns <- own
    factor$stretch <- factor[["stretch"]][places[own]]
    remapped_kernel(factor, places[own], labels[own])
  })
  replace(kernel, "features", list(labels))
}

# The numbers of the features that come from the factor's variables.
columns_on <- function(factor, layout) {
  on <- factor[["on"]]
  absent <- setdiff(on, layout$term)
  if (length(absent)) abort_absent("x", absent, unique(layout$term))
  columns <- unlist(lapply(on, function(label) which(layout$term == label)))
  if (is.null(on)) columns <- which(layout$is_main)
  if (!length(columns)) {
    abort(
      "argument", "The ", factor$name, " kernel has no variable to act on. ",
      "Add one to the formula, or give `on`."
    )
  }
  columns
}

# The factor, made to see its features in their own units. Far from zero, those
# would cost digits, so they stay centred.
in_own_units <- function(factor, layout) {
  stretch <- replace(layout$scale, !is.finite(layout$scale), 1)
  replace(factor, "stretch", list(stretch))
}
