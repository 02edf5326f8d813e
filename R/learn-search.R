# The search of krr_learn(). Each proposal in turn makes a challenger from the
# best candidate so far, and the judge keeps the better of the two.

# In their order. Each is a list `<name>_proposal_methods`, in a file
# learn-proposal-*.R.
proposals <- c(
  "diagonal", "coding", "clear_seasons", "strong_trend", "transform", "full",
  "thinning", "smoothness", "likelihood", "trend", "scale", "trend", "ranked",
  "plain", "deviance", "seasons", "stations", "beside", "all_rows", "equal_rows"
)

# Each method takes the `best` candidate and the `search`. `propose` has no
# default: it gives the challenger, which may bring its own `margin`, or NULL.
any_proposal_methods <- list(
  # Does it go on from what the folds have learned?
  needs_states = TRUE,
  applies = function(best, search) TRUE,
  # The best, with the `judge` by which it meets the challenger.
  holder = function(best, search) with_judge(best, best$sites$judge),
  # What the challenger has to win by; see wins().
  margin = function(best, search) richer_margin
)

# The `settings` and the `control` of a search, the candidates `tried` so far,
# the best that was `learned` on the folds, and the `holder` and the `margin` of
# the present proposal.
new_search <- function(settings, control) {
  search <- list2env(list(settings = settings, tried = list()))
  # The other half of the time is the solver's.
  search$control <- replace(control, "max_seconds", control$max_seconds / 2)
  search$bar <- progress_bar(control$progress, function(record) {
    count <- length(search$tried)
    list(done = count / 14, state = paste("learning, candidate", count + 1))
  })
  search
}

# For one call into C++.
learning_session <- function(search, seed = draw_seed()) {
  c(timed_session(search$control, seed), list(show_progress = search$bar$show))
}

# The best candidate after these proposals. None meets the same candidate twice.
searched <- function(best, search, names = proposals) {
  for (name in names) {
    method <- function(part) method_of("proposal", name, part)
    is_open <- !is_out_of_time(search$control) && !name %in% best$met &&
      (has_states(best) || !method("needs_states"))
    if (is_open && method("applies")(best, search)) {
      best <- judged(method("holder")(best, search), search)
      best$met <- c(best$met, name)
      # A stated sum meets its first judge here.
      if (is.na(best$score)) best$score <- score_of(best, NULL)
      search$tried[[best$id]] <- best
      search$holder <- best
      if (has_states(best)) search$learned <- best
      search$margin <- margin <- method("margin")(best, search)
      challenger <- method("propose")(best, search)
      best <- winner(best, challenger, challenger[["margin"]] %||% margin)
    }
  }
  best
}

# Has the user left the form of the kernel to the learner?
leaves_form_open <- function(settings) {
  is.null(settings$kernel) && settings$metric == "auto" &&
    settings$transform != "ranks"
}
