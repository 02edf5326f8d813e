# How a later run of the same call of krr_learn() skips the learning.

# What an earlier run of the same call learned, or else a new choice.
resumable_choice <- function(problem, settings, solver) {
  path <- solver$checkpoint$path
  identity <- learning_identity(problem, settings)
  earlier <- checkpointed_choice(path, identity) %||%
    earlier_solution(solver$x0, identity)[["learned"]]
  if (!is.null(earlier)) {
    # Up to version 3, the kernel told the coding.
    origin <- origin_of(earlier$kernel)
    earlier$recoded <- earlier[["recoded"]] %||% origin$recoded
    return(earlier)
  }
  choice <- once_each(choice_of_order(problem, settings, solver$control))
  choice$identity <- identity
  if (!is.null(path)) {
    # If this fails, so will the solver's first write, which warns.
    write_checkpoint(list(path = path, learned = stored_choice(choice)), NULL)
  }
  choice
}

# The checkpoint and the solution keep the choice, also if the solve is cut off.
resumable_fit <- function(problem, choice, solver, call) {
  learned <- stored_choice(choice)
  if (length(solver$checkpoint)) solver$checkpoint$learned <- learned
  starts <- earlier_solution(solver$x0, choice$identity)[["members"]]
  solutions <- list()
  kept <- function() {
    solution <- solutions[[1]]
    solution$learned <- learned
    solution$members <- if (length(solutions) > 1) solutions[-1]
    solution
  }
  before <- last_solution()
  on.exit(if (!identical(last_solution(), before)) {
    solutions <- c(solutions, list(last_solution()))
    interrupted$solution <- kept()
  })
  note <- function(solution) solutions <<- c(solutions, list(solution))
  once_each({
    first <- fit_problem(problem, choice, solver, call)
    note(first$solution)
    fit <- fitted_average(first, problem, choice$members, solver, starts, note)
  })
  replace(fit, "solution", list(kept()))
}

# That of `x0`, if it comes from the same call.
earlier_solution <- function(x0, identity) {
  start <- start_of(x0)
  is_same <- inherits(start, "scrcd_solution") &&
    identical(start[["learned"]]$identity, identity)
  if (is_same) start
}

# The held-out predictions are as long as the data, and can be computed again.
stored_choice <- function(choice) choice[names(choice) != "held_out"]

learning_identity <- function(problem, settings) {
  settings <- settings[names(settings) != "members" | lengths(settings) > 0]
  kernel <- problem$kernel
  if (is_sum(kernel)) {
    # As version 3 wrote it.
    origin <- list(is_restricted = has_bars(kernel))
    settings$kernel <- with_origin(kernel, origin)
  }
  c(learning = fingerprint(c(
    new_observations(problem)[c("x", "y", "w", "has_intercept")],
    problem[intersect(c("design", "offset", "sigma", "spans"), names(problem))],
    settings, unlist(problem[["family"]][c("family", "link")])
  )))
}

checkpointed_choice <- function(path, identity) {
  if (is.null(path) || !file.exists(path)) {
    return(NULL)
  }
  choice <- read_checkpoint(path)[["learned"]]
  if (!identical(choice$identity, identity)) {
    refuse_checkpoint(path, "belongs to another problem")
  }
  choice
}
