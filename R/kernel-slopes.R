# The random coefficients of a bar term, such as those of `(t | g)`: the linear
# kernel on an intercept and some variables as they are in the data, times the
# `root` of their covariance.

# Those that are one variable of a `double_bar`, from read_bar(), are
# independent, and are coded as they are beside its other variables.
new_slopes <- function(on, has_intercept, double_bar = NULL) {
  kernel <- new_kernel("slopes", on = on, has_intercept = has_intercept)
  kernel$double_bar <- double_bar[c("slopes", "intercept")]
  kernel
}

is_categorical_slope <- function(values) {
  is.factor(values) || is.character(values) ||
    is.logical(values) && !is.matrix(values)
}

# For each variable: its `columns` among the features x, the `labels` of its
# coefficients, and for labels a `table` with a row for each level. One feature
# holds the row's number less `first`. As in lm(), the intercept or an earlier
# factor stands for a first level.
slope_codings <- function(kernel, x, layout) {
  bar <- kernel[["double_bar"]] %||%
    list(slopes = kernel$on, intercept = kernel$has_intercept)
  variables <- as.list(layout$variables)[bar$slopes]
  categorical <- names(Filter(is_categorical_slope, variables))
  lapply(kernel$on, function(name) {
    columns <- which(layout$term == name)
    if (!name %in% categorical) {
      return(list(columns = columns, labels = colnames(x)[columns]))
    }
    values <- variables[[name]]
    check_slope_levels(values, name)
    is_full <- !bar$intercept && name == categorical[1]
    table <- level_table(values, is_full, length(columns))
    list(
      columns = columns, labels = paste0(name, colnames(table)), table = table,
      first = as.double(is.logical(values))
    )
  })
}

check_slope_levels <- function(values, name) {
  count <- length(unique(values))
  if (count > most_slope_levels) {
    abort(
      "column", backticked(name), " has ", format_count(count), " levels, and ",
      "a factor before a bar may have ", most_slope_levels, ". Make it a part ",
      "of the group, as in `(1 | g:", name, ")`."
    )
  }
}

# Its rows go with the ranks, or with the `count` 0/1 features. A level that no
# row holds, or a missing one, has the average of the others.
level_table <- function(values, is_full, count) {
  is_ranked <- is.logical(values) || is.ordered(values)
  if (is.logical(values)) values <- factor(values, c(FALSE, TRUE))
  present <- factor_levels(values)
  own <- factor(present, present, ordered = is.ordered(values))
  if (identical(present, levels(values))) {
    attr(own, "contrasts") <- attr(values, "contrasts")
  }
  table <- stats::contrasts(own, !is_full && length(present) > 1)
  colnames(table) <- colnames(table) %||% seq_len(ncol(table))
  levels <- levels_present(values)
  if (is_ranked) levels <- levels(values)
  rows <- match(levels[seq_len(max(count, length(levels)))], present)
  filled(table[rows, , drop = FALSE], colMeans(table))
}

slope_design <- function(kernel, x) {
  x <- shift_columns(x, kernel$centre)
  coded <- lapply(kernel[["codings"]], function(coding) {
    own <- x[, coding$columns, drop = FALSE]
    if (is.null(coding$table)) {
      own
    } else if (ncol(own) > 1) {
      own %*% coding$table
    } else {
      coding$table[round(own[, 1]) + coding$first, , drop = FALSE]
    }
  })
  if (length(coded)) x <- do.call(cbind, coded)
  if (kernel$has_intercept) cbind(rep(1, nrow(x)), x) else x
}

# At first the coefficients of an orthonormal design are independent, so that a
# variable far from 0 does not tie its slope to the intercept.
bind_slopes <- function(kernel, x, layout) {
  kernel <- in_own_units(kernel, layout)
  kernel$centre <- layout$centre
  kernel$codings <- slope_codings(kernel, x, layout)
  kernel$labels <- c(
    if (kernel$has_intercept) "(Intercept)",
    unlist(lapply(kernel$codings, `[[`, "labels"))
  )
  design <- slope_design(kernel, scale_columns(x, kernel$stretch))
  if (!identical(nrow(kernel[["root"]]), ncol(design))) {
    basis <- linear_basis(design / sqrt(nrow(design)), rep(1, nrow(design)))
    if (length(basis$aliased)) {
      abort(
        "column", "The random slope ", backticked(kernel$labels[basis$aliased]),
        " is constant, or follows from the others."
      )
    }
    kernel$root <- basis$map * free_roots(kernel, TRUE)
  }
  kernel
}

# The entries of the root that may differ from 0, within a `triangle`.
free_roots <- function(kernel, triangle) {
  is_own <- diag(length(kernel$labels)) == 1
  is_own | triangle & is.null(kernel[["double_bar"]])
}

# By a triangular factor with a positive diagonal, which includes the variance.
slope_moves <- function(kernel, metric) {
  is_free <- free_roots(kernel, lower.tri(kernel$root))
  is_scale <- (row(is_free) == col(is_free))[is_free]
  moved <- function(values) {
    factor <- replace(0 * kernel$root, is_free, values)
    scales <- exp(diag(factor) / 2)
    diag(factor) <- 1
    replace(kernel, "root", list(kernel$root %*% scale_columns(factor, scales)))
  }
  list(bounds = ifelse(is_scale, 19, 1e3), has_variance = TRUE, moved = moved)
}

slope_components <- function(kernel, variance, layout) {
  covariance <- tcrossprod(kernel$root)
  labels <- replace(kernel$labels, kernel$labels == "(Intercept)", "intercept")
  pairs <- which(upper.tri(covariance) & free_roots(kernel, TRUE), TRUE)
  variances <- diag(covariance)
  c(
    stats::setNames(variance * variances, paste0("variance (", labels, ")")),
    stats::setNames(
      covariance[pairs] / sqrt(variances[pairs[, 1]] * variances[pairs[, 2]]),
      sprintf("correlation (%s, %s)", labels[pairs[, 1]], labels[pairs[, 2]])
    )
  )
}

slopes_kernel_methods <- list(
  parent = "linear", bind_factor = bind_slopes,
  moves = slope_moves, components = slope_components,
  takes_new_features = function(kernel, columns) FALSE,
  coordinates = function(kernel, x, control = NULL) {
    slope_design(kernel, x) %*% kernel$root
  },
  diagonal = function(kernel, x) rowSums(kernel_coordinates(kernel, x)^2),
  is_whole = function(kernel, features) is_finite_doubles(kernel$root)
)
