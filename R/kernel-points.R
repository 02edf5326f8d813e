# The tables that kernel_matrix() and kernel_operator() are given, as points.

# The `kernel`, bound to the first of the `tables`; those as numeric matrices of
# `points`; and the `units` of their columns.
bound_to_points <- function(kernel, tables) {
  is_bound <- takes_as_features(check_kernel(kernel), tables[[1]])
  units <- lapply(tables, column_units)
  groups <- variables <- zones <- NULL
  if (is_sum(kernel) && !is_bound) {
    frames <- lapply(matched_frames(tables), change_classed, function(x, name) {
      as_time(x)
    })
    kernel <- with_labels(kernel, names(frames[[1]]))
    groups <- names(kernel_needs(kernel)$groups)
    frames <- needed_columns(frames, kernel)
    units <- lapply(frames, column_units)
    widths <- vapply(frames[[1]], NCOL, 0)
    variables <- rep(names(frames[[1]]), widths)
    zones <- rep(unname(vapply(frames[[1]], time_zone, "")), widths)
    tables <- lapply(frames, change_classed, function(x, name) {
      if (inherits(x, c("Date", "POSIXt", "difftime"))) as.double(x) else x
    })
  }
  points <- Map(check_matrix, tables, names(tables))
  x <- check_not_empty(points[[1]], "x")
  layout <- plain_layout(x, units[[1]])
  layout$term <- variables %||% layout$term
  layout$zone <- zones %||% layout$zone
  layout$is_main <- !layout$term %in% groups
  if (!is_bound) kernel <- bind_kernel(kernel, x, layout)
  list(kernel = kernel, points = points, units = units)
}

# A fit's kernel takes the fit's features, which may have been scaled.
takes_as_features <- function(kernel, x) {
  features <- kernel[["features"]]
  !is.null(features) && NCOL(x) == length(features) &&
    all(colnames(x) == features)
}

# The tables as frames with the names of the first. They are matched by name
# where both have names, and else by position.
matched_frames <- function(tables) {
  frames <- Map(as_frame, tables, names(tables))
  check_not_empty(frames[[1]], "x")
  by_name <- has_usable_names(names(frames[[1]]))
  labels <- names(with_names(frames[[1]]))
  Map(function(frame, name) {
    if (by_name && has_usable_names(names(frame))) {
      return(frame)
    }
    check_same_columns(length(frame), length(labels))
    stats::setNames(frame, labels)
  }, frames, names(frames))
}

check_same_columns <- function(of_z, of_x) {
  if (of_z != of_x) {
    abort(
      "shape", "`z` must have the ", of_x, " columns of `x`, not ", of_z, "."
    )
  }
}

# The columns that the kernel reads. Each group becomes one of numbers that all
# the frames share.
needed_columns <- function(frames, kernel) {
  needs <- kernel_needs(kernel)
  main <- if (needs$has_main) setdiff(names(frames[[1]]), needs$only_groups)
  kept <- Map(
    select_inputs, frames, list(union(main, needs$features)), names(frames)
  )
  for (group in names(needs$groups)) {
    labels <- Map(function(frame, name) {
      own <- select_inputs(frame, needs$groups[[group]], name)
      do.call(group_labels, unname(own))
    }, frames, names(frames))
    levels <- levels_present(unlist(labels, use.names = FALSE))
    kept <- Map(replace, kept, group, lapply(labels, function(own) {
      list(match(own, levels))
    }))
  }
  kept
}
