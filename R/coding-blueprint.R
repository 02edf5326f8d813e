# From the user's data to the feature matrix. A blueprint records how:
#   inputs     the columns that new data must have
#   records    their units and reference systems; see input_records()
#   variables  an expression for each variable, evaluated among those columns
#   terms      for each term, the variables that it multiplies
#   codings    see column_coding()
#   centre, scale, is_scaled

row_kronecker <- function(left, right) {
  i <- rep(seq_len(ncol(left)), ncol(right))
  j <- rep(seq_len(ncol(right)), each = ncol(left))
  product <- left[, i, drop = FALSE] * right[, j, drop = FALSE]
  colnames(product) <- paste(colnames(left)[i], colnames(right)[j], sep = ":")
  product
}

# For each feature, its units before scaling, or NULL. `units` are those of the
# variables. A product has none.
feature_units <- function(blueprint, units) {
  by_term <- lapply(blueprint$terms, function(term) {
    if (length(term) == 1) {
      name <- blueprint$codings[[term]]$name
      units[[name]] %||% recorded_units(blueprint$records[[name]])
    }
  })
  rep(by_term, term_widths(blueprint))
}

# What a kernel may need to know of each feature: the `term` that it came from,
# its `role`, its `units`, time `zone`, `centre` and `scale`, and whether it
# `is_main`: one of those that a kernel without `on` acts on.
feature_layout <- function(blueprint, units = NULL) {
  widths <- term_widths(blueprint)
  labels <- lapply(blueprint$terms, function(k) names(blueprint$variables)[k])
  is_main <- seq_along(widths) <= blueprint[["main_terms"]] %||% Inf
  c(blueprint[c("centre", "scale")], list(
    term = rep(join_terms(labels), widths), role = feature_roles(blueprint),
    units = feature_units(blueprint, units), zone = feature_zones(blueprint),
    is_main = rep(is_main, widths)
  ))
}

# The features before scaling.
encode_terms <- function(blueprint, variables, strict = TRUE) {
  codings <- blueprint$codings
  encoded <- unname(as.list(variables))
  # Bare finite numbers stay vectors, which saves most of the time on wide data.
  is_ready <- vapply(seq_along(encoded), function(k) {
    codings[[k]]$kind == "numeric" && codings[[k]]$width == 1 &&
      is_bare_numbers(encoded[[k]]) && all(is.finite(encoded[[k]]))
  }, NA)
  is_ready[unlist(blueprint$terms[lengths(blueprint$terms) > 1])] <- FALSE
  encoded[!is_ready] <- Map(
    encode_column, encoded[!is_ready], codings[!is_ready],
    MoreArgs = list(strict)
  )
  labels <- lapply(codings, `[[`, "name")
  first <- vapply(blueprint$terms, `[`, double(1), 1)
  terms <- encoded[first]
  labels <- labels[first]
  for (k in which(!is_ready[first])) {
    terms[[k]] <- Reduce(row_kronecker, encoded[blueprint$terms[[k]]])
    labels[[k]] <- colnames(terms[[k]])
  }
  x <- as.double(unlist(terms, use.names = FALSE))
  labels <- unlist(labels)
  dim(x) <- c(NROW(encoded[[1]]), length(labels))
  dimnames(x) <- list(NULL, labels)
  x
}

standardise <- function(blueprint, x) {
  centre <- blueprint$centre
  scale <- blueprint$scale
  changed <- which(centre != 0 | scale != 1)
  for (chunk in chunks(length(changed), 2^16 / nrow(x))) {
    k <- changed[chunk]
    x[, k] <- (x[, k] - rep(centre[k], each = nrow(x))) /
      rep(scale[k], each = nrow(x))
  }
  x
}

# Dummies stay 0 and 1: standardising would put a rare level far from all else.
# An infinite scale removes a constant column.
scaling <- function(blueprint, x, scale, drop_constants, counts = NULL) {
  roles <- feature_roles(blueprint)
  is_scaled <- scale & !roles %in% c("dummy", "code", "levels")
  moments <- vapply(seq_len(ncol(x)), function(k) {
    values <- x[, k]
    is_constant <- min(values) == max(values) && roles[k] != "code"
    if (is_constant && (scale || drop_constants)) {
      c(values[1], Inf)
    } else if (is_scaled[k]) {
      rows <- if (is_recoded(blueprint)) is_near(values) else TRUE
      counted_moments(values[rows], counts[rows])
    } else {
      c(0, 1)
    }
  }, double(2), USE.NAMES = FALSE)
  term <- rep(seq_along(blueprint$terms), term_widths(blueprint))
  for (k in which(term_roles(blueprint) == "geometry")) {
    if (any(is.finite(moments[2, term == k]))) {
      moments[, term == k] <- geometry_scaling(
        x[, term == k], blueprint$codings[[blueprint$terms[[k]]]], scale, counts
      )
    }
  }
  unname(moments)
}

# `limits` are from dummy_limits().
learn_codings <- function(blueprint, variables, limits = Inf) {
  unname(Map(function(values, name, limit) {
    if (name %in% blueprint[["flags"]]) {
      return(flag_coding(name))
    }
    coding <- learn_coding(blueprint, values, name)
    if (coding$kind == "factor" && length(coding$levels) > limit) {
      coding$kind <- "levels"
    }
    if (!takes_missing(blueprint)) {
      return(coding)
    }
    column_method(coding$kind, "with_fill")(coding, values)
  }, variables, names(variables), limits))
}

learn_coding <- function(blueprint, values, name) {
  if (name %in% blueprint[["groups"]]) {
    return(group_coding(values, name))
  }
  if (is_bare_numbers(values)) {
    return(new_coding(name))
  }
  coding <- column_coding(values, name, blueprint$records[[name]])
  recode <- column_method(coding$kind, "recode")
  if (is_recoded(blueprint)) recode(coding, values) else coding
}

# Only the columns that coding adds: the rest is no larger than the data.
check_coding_memory <- function(blueprint, rows, control) {
  counts <- lengths(lapply(blueprint$codings, `[[`, "levels"))
  added <- sum(term_widths(blueprint)[
    term_roles(blueprint) == "dummy" | lengths(blueprint$terms) > 1
  ])
  check_memory(
    8 * feature_copies * rows * added, "Coding the factors and interactions",
    if (any(counts > 0)) {
      paste(
        "Column", backticked(blueprint$codings[[which.max(counts)]]$name),
        "has", max(counts), "levels."
      )
    },
    control
  )
}

# Completes a blueprint from the training variables; returns it with `x`.
learn_features <- function(blueprint, variables, scale, drop_constants,
                           control = NULL, limits = Inf, counts = NULL) {
  blueprint$codings <- learn_codings(blueprint, variables, limits)
  check_coding_memory(blueprint, NROW(variables[[1]]), control)
  x <- with_own_groups(blueprint, encode_terms(blueprint, variables))
  blueprint$is_scaled <- scale
  moments <- scaling(blueprint, x, scale, drop_constants, counts)
  blueprint$centre <- moments[1, ]
  blueprint$scale <- moments[2, ]
  list(blueprint = blueprint, x = check_finite(standardise(blueprint, x), "x"))
}

# The blueprint's variables for the rows of an input_frame().
new_variables <- function(blueprint, frame) {
  records <- blueprint$records
  variables <- evaluate_variables(
    blueprint$variables, frame, records, blueprint$environment
  )
  variables <- plain_variables(variables, records)
  is_short <- row_counts(variables) != nrow(frame)
  if (any(is_short)) {
    abort(
      "column", "`newdata` does not give ",
      backticked(names(variables)[is_short]), " for each of its rows."
    )
  }
  variables
}

new_features <- function(blueprint, frame, strict = TRUE) {
  if (nrow(frame) == 0) {
    return(matrix(0, 0, length(blueprint$centre)))
  }
  variables <- new_variables(blueprint, frame)
  standardise(blueprint, encode_terms(blueprint, variables, strict))
}

# The blueprint of some `terms`, which make the features `columns`.
blueprint_of <- function(blueprint, terms, columns) {
  kept <- unique(unlist(blueprint$terms[terms]))
  list(
    kept = kept, variables = blueprint$variables[kept],
    codings = blueprint$codings[kept],
    terms = lapply(blueprint$terms[terms], match, kept),
    centre = blueprint$centre[columns], scale = blueprint$scale[columns],
    records = blueprint$records, environment = blueprint$environment
  )
}
