# Which coding krr_learn() takes; see coding-recoding.R.

# For krr_learn(): the choice of learn_kernel() in the better coding. Both get
# the same random numbers, and so the same folds. The second gives up unless its
# first candidates beat a `rival` score.
learned_in_better_coding <- function(problem, settings, control) {
  learn <- function(problem, rival = NULL) {
    choice <- learn_kernel(problem, c(settings, rival = rival), control)
    choice$kernel$recoded <- problem$blueprint[["recoded"]]
    choice
  }
  axes <- if (settings$metric == "isotropic") 3 else 2
  if (!is.null(settings$kernel$bandwidth) || !can_recode(problem, axes)) {
    return(learn(problem))
  }
  if (is.null(globalenv()[[".Random.seed"]])) stats::runif(1)
  seed <- globalenv()[[".Random.seed"]]
  first <- learn(problem)
  if (is_out_of_time(learning_control(control))) {
    return(first)
  }
  assign(".Random.seed", seed, globalenv())
  early <- utils::head(first$candidates$score, early_candidates)
  second <- learn(recoded(problem), rival = 0.98 * min(early))
  scores <- vapply(list(first, second), function(choice) {
    choice$candidates$score[choice$candidates$chosen]
  }, double(1))
  if (isTRUE(scores[2] < 0.95 * scores[1])) second else first
}
