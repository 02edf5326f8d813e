# Whether one candidate beats another. A judge is a named list of held-out sets,
# and each set has
#   share, folds           its weight in the score, and how many parts it has
#   predict(candidate, k, search)  for a part; NULL if the time is up
#   criteria(predictions)  for the first parts, one or more lists of the rows'
#                          `losses`, `weights` and maybe `counts`

# A margin counts standard errors of the gain, each with this trifle added: more
# parameters or dearer products have their price however many rows there are.
trifle <- 0.005
richer_margin <- 0.5
term_margin <- 1

winner <- function(holder, challenger, margin = 0) {
  if (wins(challenger, holder, margin)) challenger else holder
}

# What was dropped, or what `max_seconds` left without a score, loses. At a
# margin of -Inf a challenger needs no score.
wins <- function(challenger, holder, margin = 0) {
  if (is.null(challenger) || isTRUE(challenger$is_dropped)) {
    return(FALSE)
  }
  gap <- comparison(holder, challenger)
  margin == -Inf || isTRUE(gap$gain > margin * (gap$error + trifle))
}

# From the first folds, which hold this `share` of the rows: would the
# challenger lose even with luck in the others?
is_hopeless <- function(challenger, holder, margin, share) {
  gap <- comparison(holder, challenger)
  isTRUE(gap$gain + 1.25 * gap$error <
    margin * (sqrt(share) * gap$error + trifle))
}

# The `gain` in the logarithm of the score, and its standard `error`. NULL
# unless both have all their predictions for the challenger's judge.
comparison <- function(holder, challenger) {
  before <- criteria_of(holder, challenger$judge)
  after <- criteria_of(challenger, challenger$judge)
  if (!length(before) || !length(after)) {
    return(NULL)
  }
  errors <- mapply(function(own, other) {
    gaps <- own$losses / mean_loss(own) - other$losses / mean_loss(other)
    counts <- own[["counts"]] %||% 1
    own$share * sqrt(sum((own$weights * gaps)^2 / counts)) / 2
  }, before, after)
  gap <- list(
    gain = log(total_score(before) / total_score(after)), error = sum(errors)
  )
  if (!anyNA(gap)) gap
}

# Each with its `share`, and those add up to 1.
criteria_of <- function(candidate, judge) {
  predictions <- candidate[["predictions"]][names(judge)]
  if (!length(predictions) ||
    any(lengths(predictions) < field_of(judge, "folds"))) {
    return(NULL)
  }
  shares <- field_of(judge, "share")
  do.call(c, unname(Map(function(set, predictions, share) {
    criteria <- set$criteria(predictions[seq_len(set$folds)])
    lapply(criteria, c, share = share / length(criteria))
  }, judge, predictions, shares / sum(shares))))
}

mean_loss <- function(criterion) sum(criterion$weights * criterion$losses)

# The weighted geometric mean of the criteria's root mean losses.
total_score <- function(criteria) {
  losses <- vapply(criteria, mean_loss, double(1))
  exp(sum(field_of(criteria, "share") * log(losses)) / 2)
}

# Scores under different judges do not compare, so each goes on from its
# rival's.
score_of <- function(candidate, rival) {
  criteria <- criteria_of(candidate, candidate$judge)
  if (is.null(criteria)) {
    return(NA_real_)
  }
  score <- rival$score / exp(comparison(rival, candidate)$gain %||% NA)
  if (isTRUE(is.finite(score))) score else total_score(criteria)
}

with_judge <- function(candidate, judge) {
  replace(candidate, "judge", list(judge))
}

# The candidate with the predictions that its judge still lacks.
judged <- function(candidate, search) {
  for (name in names(candidate$judge)) {
    set <- candidate$judge[[name]]
    done <- as.list(candidate[["predictions"]][[name]])
    while (length(done) < set$folds && !is_out_of_time(search$control)) {
      found <- set$predict(candidate, length(done) + 1, search)
      if (is.null(found)) break
      done <- c(done, list(found))
    }
    candidate$predictions[[name]] <- done
  }
  candidate
}
