# The parameters of a sum, as one vector that is 0 at the given kernel. The
# noise has a variance of 1 at weight 1, so the variances are ratios to it.

# The terms that are `free` get a variance each, and their factors move as they
# can. The others keep their shape, and share a variance if `is_scaled`.
# Each block of the result has the `terms` that it changes and maybe the one
# `factor`, its `bounds`, and `move(kernel, values)`.
reml_blocks <- function(kernel, free, is_scaled, metric) {
  scaling <- function(terms) {
    list(
      terms = terms, bounds = 19, is_variance = TRUE,
      move = function(kernel, value) {
        variances <- term_variances(kernel)
        variances[terms] <- variances[terms] * exp(value)
        with_variances(kernel, variances)
      }
    )
  }
  members <- lapply(kernel$terms, `[[`, "factors")
  shapes <- lapply(unique(unlist(members[free])), function(k) {
    moves <- kernel_moves(kernel$factors[[k]], metric)
    if (length(moves)) {
      c(moves, list(
        factor = k, terms = which(vapply(members, is.element, NA, el = k)),
        move = function(kernel, values) {
          kernel$factors[[k]] <- moves$moved(values)
          kernel
        }
      ))
    }
  })
  shapes <- shapes[lengths(shapes) > 0]
  has_own <- Filter(function(shape) isTRUE(shape$has_variance), shapes)
  others <- setdiff(seq_along(members), free)
  c(
    lapply(setdiff(free, unlist(lapply(has_own, `[[`, "terms"))), scaling),
    if (is_scaled && length(others)) list(scaling(others)), shapes
  )
}

# Has `at(values)`, the kernel there; the `bounds` of the values; and for each
# of them, its `block`, that one's `terms` and maybe `factor`, whether it
# `is_variance` or `is_scale`, and if it `is_effect`: that of a group.
reml_space <- function(kernel, ...) {
  blocks <- reml_blocks(kernel, ...)
  is_effect <- vapply(blocks, is_of_effects, NA, kernel)
  # Groups may differ by far more than the noise. Unlike a smooth term, they are
  # still easy to solve for then.
  bounds <- Map(pmax, lapply(blocks, `[[`, "bounds"), 26 * is_effect)
  owners <- rep(seq_along(blocks), lengths(bounds))
  flags <- function(name) {
    vapply(blocks, function(block) isTRUE(block[[name]]), NA)[owners]
  }
  list(
    bounds = unlist(bounds), terms = lapply(blocks, `[[`, "terms")[owners],
    is_variance = flags("is_variance"), is_scale = flags("is_scale"),
    is_effect = is_effect[owners], block = owners,
    factor = lapply(blocks, `[[`, "factor")[owners],
    at = function(values) {
      for (k in seq_along(blocks)) {
        kernel <- blocks[[k]]$move(kernel, values[owners == k])
      }
      kernel
    }
  )
}

is_of_effects <- function(block, kernel) {
  factors <- unlist(lapply(kernel$terms[block$terms], `[[`, "factors"))
  factors <- kernel$factors[factors]
  any(vapply(factors, is_group, NA)) && !any(vapply(factors, has_distance, NA))
}

# The mean of each term's diagonal.
term_sizes <- function(kernel, obs) {
  x <- rows_of(obs$x, evenly_spaced(nrow(obs$x), 1000))
  vapply(seq_along(kernel$terms), function(k) {
    mean(kernel_diagonal(lifted_for(obs, sum_of_terms(kernel, k)), x))
  }, double(1))
}
