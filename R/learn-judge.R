# Whether one candidate beats another. A judge is a named list of held-out sets,
# and each set has
#   share, folds           its weight in the score, and how many parts it has
#   predict(candidate, k)  the predictions for a part; NULL if the time is up
#   criteria(predictions)  for the first parts, one or more lists of the rows'
#                          `losses`, `weights` and maybe `counts`

# Margins, in standard errors and as a share of the score.
no_margin <- c(0, 0)
richer_margin <- c(0.5, 0)
# A term makes every product dearer, so it has to gain more than a trifle.
term_margin <- c(1, 0.01)

# What `max_seconds` left without a score loses.
winner <- function(holder, challenger, margin = no_margin) {
  if (wins(challenger, holder, margin)) challenger else holder
}

wins <- function(challenger, holder, margin = no_margin) {
  gap <- comparison(holder, challenger)
  if (is.null(gap)) {
    return(!is.null(challenger) && margin[1] == -Inf)
  }
  gap$gain > sum(margin * c(gap$error, 1), na.rm = TRUE) || margin[1] == -Inf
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
    criteria <- set$criteria(predictions)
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
