# Levels that no training row holds. Each matches no row, as if it had a 0/1
# column of its own.

# The fit, made to take labels that its training data did not have.
allowing_new_levels <- function(fit, allow) {
  if (check_flag(allow, "allow.new.levels")) {
    has_labels <- coding_kinds(fit$blueprint) %in% c("group", label_kinds)
    for (k in which(has_labels)) fit$blueprint$codings[[k]]$allows_new <- TRUE
  }
  fit
}

label_kinds <- c("factor", "levels")

# The fit with the levels that it may take of a `frame` of its inputs. New ones
# share a column, unless they must be told `apart` from each other too.
with_new_levels <- function(fit, frame, apart = FALSE) {
  old <- fit$blueprint
  factors <- which(coding_kinds(old) %in% label_kinds)
  if (!length(factors) || !nrow(frame)) {
    return(fit)
  }
  values_in <- function(frame, k) {
    new_variables(replace(old, "variables", list(old$variables[k])), frame)[[1]]
  }
  twins <- list()
  for (k in factors) {
    coding <- old$codings[[k]]
    labels <- unseen_labels(values_in(frame, k), coding)
    training <- if (length(labels)) values_in(fit$data, k)
    if (!isTRUE(coding[["allows_new"]])) {
      labels <- intersect(labels, levels(training) %||% training)
    }
    if (length(labels)) {
      is_own <- vapply(old$terms, is.element, NA, el = k)
      columns <- which(rep(is_own, term_widths(old)))
      can_grow <- takes_new_features(fit$kernel, columns)
      coding <- with_labels_added(coding, labels, apart, can_grow)
      twins[[coding$name]] <- level_twins(
        used_rows(fit, training), old$codings[[k]], coding
      )
      fit$blueprint$codings[[k]] <- coding
    }
  }
  if (length(twins)) with_twin_features(fit, old, twins) else fit
}

# What is `new` but not among the levels goes to the `stand_in`. Without one it
# is none of the levels, which is all that a kernel of fixed width can take.
with_labels_added <- function(coding, labels, apart, can_grow) {
  coding$new <- labels
  if (coding$kind == "levels") {
    coding$levels <- c(coding$levels, labels)
  } else if (can_grow) {
    coding$stand_in <- length(coding$levels) + 1
    coding$levels <- c(coding$levels, if (apart) labels else labels[1])
    if (!is.null(coding[["fill"]])) coding$fill <- double(length(coding$levels))
  }
  coding
}

# For each column of the `wider` coding, the old one that it takes after: for a
# new level, the rarest. NULL if there is no new column.
level_twins <- function(training, coding, wider) {
  if (!is.null(wider[["stand_in"]])) {
    count <- length(coding$levels)
    rarest <- which.min(tabulate(level_codes(training, coding, FALSE), count))
    c(seq_len(count), rep(rarest, length(wider$levels) - count))
  }
}

# The fit's blueprint has gained columns since the `old` one. They are 0 in the
# training rows.
with_twin_features <- function(fit, old, twins) {
  map <- feature_map(old, twins)
  is_new <- duplicated(map)
  check_memory(8 * nrow(fit$x) * length(map), "Coding the new levels")
  fit$blueprint$centre <- replace(old$centre[map], is_new, 0)
  fit$blueprint$scale <- old$scale[map]
  for (name in intersect(c("x", "joint_x"), names(fit))) {
    fit[[name]] <- fit[[name]][, map, drop = FALSE]
    fit[[name]][, is_new] <- 0
  }
  with_kernels(fit, function(kernel) {
    remapped_kernel(kernel, map, colnames(fit$x))
  })
}

# For each feature of a wider blueprint, the one of this that it takes after.
# `maps` has the same for the columns of the variables that it names.
feature_map <- function(blueprint, maps) {
  widths <- variable_widths(blueprint)
  own <- lapply(widths, seq_len)
  own[match(names(maps), names(blueprint$variables))] <- maps
  sizes <- term_widths(blueprint)
  unlist(Map(function(term, before) {
    strides <- cumprod(c(1, widths[term]))[seq_along(term)]
    steps <- Map(function(map, stride) (map - 1) * stride, own[term], strides)
    before + 1 + c(Reduce(function(a, b) outer(a, b, `+`), steps))
  }, blueprint$terms, cumsum(sizes) - sizes))
}
