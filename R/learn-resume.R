# How a later run of the same call of krr_learn() skips the learning.

# What an earlier run of the same call learned, or else a new choice.
resumable_choice <- function(problem, settings, solver) {
  path <- solver$checkpoint$path
  identity <- learning_identity(problem, settings)
  start <- start_of(solver$x0)
  earlier <- checkpointed_choice(path, identity) %||%
    if (inherits(start, "scrcd_solution")) start[["learned"]]
  if (identical(earlier$identity, identity)) {
    # Up to version 3, the kernel told the coding.
    earlier$recoded <- earlier[["recoded"]] %||% origin_of(earlier$kernel)$recoded
    return(earlier)
  }
  choice <- learned_choice(problem, settings, solver$control)
  choice$identity <- identity
  if (!is.null(path)) {
    # If this fails, so will the solver's first write, which warns.
    write_checkpoint(path, character(), NULL, NULL, stored_choice(choice))
  }
  choice
}

# The checkpoint and the solution keep the choice, also if the solve is cut off.
resumable_fit <- function(problem, choice, solver, call) {
  learned <- stored_choice(choice)
  if (length(solver$checkpoint)) solver$checkpoint$learned <- learned
  before <- last_solution()
  on.exit(if (!identical(last_solution(), before)) {
    interrupted$solution$learned <- learned
  })
  fit <- fit_problem(problem, choice, solver, call)
  fit$solution$learned <- learned
  fit
}

# The held-out predictions are as long as the data, and can be computed again.
stored_choice <- function(choice) choice[names(choice) != "held_out"]

learning_identity <- function(problem, settings) {
  kernel <- problem$kernel
  if (is_sum(kernel)) {
    # As version 3 wrote it.
    settings$kernel <- with_origin(kernel, list(is_restricted = has_bars(kernel)))
  }
  c(learning = fingerprint(c(
    new_observations(problem)[c("x", "y", "w", "has_intercept")],
    problem[intersect(c("design", "offset"), names(problem))], settings,
    unlist(problem[["family"]][c("family", "link")])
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
