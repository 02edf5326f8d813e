# Fits several responses in sets that have the same gaps, and that one kernel
# and one lambda suit; see data-subfits.R.

# `use(problem, solver, columns)` fits one set. Responses of different `labels`
# are never in the same.
fit_responses <- function(problem, solver, use, labels = NULL) {
  if (!has_several_responses(problem)) {
    return(use(problem, solver, NULL))
  }
  found <- over_like_responses(problem, solver, use, labels)
  if (length(found) == 1) found[[1]]$value else joined_fit(problem, found)
}

# For each set, its `columns` and the `value` of `use()`, which may give up by
# signal_unlike(). The solution that an interrupt leaves has those of all sets.
over_like_responses <- function(problem, solver, use, labels = NULL) {
  resumed <- double(ncol(problem$y))
  for (set in earlier_sets(solver$x0)) {
    resumed[seq_along(resumed) %in% set$columns] <- set$columns[1]
  }
  labels <- copy_groups(cbind(gap_patterns(problem), resumed, labels))
  waiting <- unname(split(seq_along(labels), labels))
  found <- list()
  before <- last_solution()
  on.exit(if (!identical(last_solution(), before) && length(waiting)) {
    last <- list(solution = last_solution())
    found <- c(found, list(list(columns = waiting[[1]], value = last)))
    if (length(c(found, waiting)) > 2) {
      interrupted$solution <- joined_solution(found)
    }
  })
  once_each(while (length(waiting)) {
    columns <- waiting[[1]]
    value <- tryCatch(
      use_for_set(use, problem, solver, columns),
      scrcd_unlike = identity
    )
    waiting <- waiting[-1]
    if (inherits(value, "scrcd_unlike")) {
      waiting <- c(lapply(value$sets, function(own) columns[own]), waiting)
    } else {
      found <- c(found, list(list(columns = columns, value = value)))
    }
  })
  found[order(vapply(found, function(set) min(set$columns), 0))]
}

earlier_sets <- function(x0) {
  start <- start_of(x0)
  if (inherits(start, "scrcd_solution")) start[["sets"]]
}

use_for_set <- function(use, problem, solver, columns) {
  if (length(columns) == ncol(problem$y)) {
    return(use(problem, solver, columns))
  }
  about_responses(response_names(problem$y)[columns], use(
    problem_of_responses(problem, columns), solver_of_set(solver, columns),
    columns
  ))
}

# Each set has its own start, and a checkpoint beside the one that was named.
solver_of_set <- function(solver, columns) {
  own <- Find(function(set) {
    identical(set$columns, columns)
  }, earlier_sets(solver$x0))
  solver$x0 <- own$solution
  if (length(solver$checkpoint)) {
    solver$checkpoint$path <- paste0(
      solver$checkpoint$path, ".", columns[1], "-", length(columns)
    )
  }
  solver
}

# Evaluates `expr`, whose errors and messages then say which responses they are
# about. Warnings are mostly about the solver, and so are given once for all.
about_responses <- function(names, expr) {
  named <- function(condition) {
    subject <- paste0("For ", first_names(paste0("`", names, "`")), ": ")
    replace(condition, "message", paste0(subject, condition$message))
  }
  withCallingHandlers(expr,
    scrcd_error = function(error) stop(named(error)),
    scrcd_message = function(note) {
      message(named(note))
      invokeRestart("muffleMessage")
    }
  )
}

# The first that did not converge, or else the first, with those of all `sets`.
joined_solution <- function(found) {
  sets <- lapply(found, function(set) {
    list(columns = set$columns, solution = set$value$solution)
  })
  solutions <- lapply(sets, `[[`, "solution")
  worst <- which.min(vapply(solutions, `[[`, NA, "converged"))
  replace(solutions[[worst]], "sets", list(sets))
}

# From the result of over_like_responses(), whose values are plain fits.
joined_fit <- function(problem, found) {
  fits <- lapply(found, `[[`, "value")
  first <- fits[[1]]
  kept <- c("call", "kernel", "design", "nearest", "added", "joint")
  kept <- intersect(kept, names(first))
  if (!all(lengths(lapply(fits, `[[`, "linear")))) {
    kept <- setdiff(kept, "design")
  }
  fit <- new_fit(problem, first$call, first["kernel"])
  fit[kept] <- first[kept]
  fit$subfits <- lapply(found, `[`, "columns")
  fit <- with_joined_fields(fit, fits)
  fit$solution <- joined_solution(found)
  fit$subfits <- Map(stored_subfit, fits, subfit_columns(fit), list(fit))
  `class<-`(fit, c("scrcd_responses", class(first)))
}

# The public fields of the whole, from those of its subfits, the `fits`.
with_joined_fields <- function(fit, fits) {
  gather <- function(name) lapply(fits, `[[`, name)
  for (name in c("lambda", "intercept", "signal_sd")) {
    fit[[name]] <- by_response(fit, gather(name), 0)
  }
  fit$coefficients <- by_response(fit, lapply(fits, function(own) {
    all <- matrix(0, nrow(fit$x), NCOL(own$y))
    with_used_rows(list(used = own$used[fit$used]), all, own$coefficients)
  }))
  if (!is.null(fit[["design"]])) {
    fit$linear <- list(coefficients = by_response(fit, lapply(
      fits, over_members, function(member) member$linear$coefficients
    )))
  }
  for (name in c("selection", "tuning", "candidates")) {
    fit[[name]] <- tables_by_response(fit, gather(name))
  }
  if (all(lengths(gather("relevance")))) {
    shares <- lengths(subfit_columns(fit)) / ncol(fit$y)
    fit$relevance <- root_sum_squares(gather("relevance"), shares)
  }
  fit
}
