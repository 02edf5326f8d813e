# How a later run of the same call of krr_learn() skips the learning.

# What an earlier run of the same call learned, or else a new choice.
resumable_choice <- function(problem, settings, solver) {
  path <- solver$control$checkpoint
  identity <- learning_identity(problem, settings)
  start <- start_of(solver$x0)
  earlier <- checkpointed_choice(path, identity) %||%
    if (inherits(start, "scrcd_solution")) start[["learned"]]
  if (identical(earlier$identity, identity)) {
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

# The held-out predictions are as long as the data, and can be computed again.
stored_choice <- function(choice) choice[names(choice) != "held_out"]

learning_identity <- function(problem, settings) {
  if (is_sum(problem$kernel)) settings$kernel <- problem$kernel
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
