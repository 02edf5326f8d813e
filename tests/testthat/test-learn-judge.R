# A candidate whose predictions are these errors, in two folds.
erring <- function(errors) {
  set <- list(share = 1, folds = 2, criteria = function(predictions) {
    losses <- unlist(predictions)^2
    list(list(losses = losses, weights = 1 / length(losses)))
  })
  list(judge = list(set = set), predictions = list(set = split(errors, 1:2)))
}

test_that("the error of a gain is its spread over new samples", {
  set.seed(1)
  gaps <- replicate(400, {
    noise <- rnorm(300)
    unlist(comparison(erring(noise + rnorm(300, sd = 0.4)), erring(noise)))
  })
  expect_close(mean(gaps["gain", ]), log(1.16) / 2, 0.05)
  expect_close(mean(gaps["error", ]), sd(gaps["gain", ]), 0.1)
})

test_that("a margin is in standard errors, and what is unfinished loses", {
  set.seed(2)
  holder <- erring(rnorm(400))
  challenger <- erring(0.8 * rnorm(400))
  gap <- comparison(holder, challenger)
  enough <- gap$gain / (gap$error + trifle)
  expect_true(wins(challenger, holder, 0.99 * enough))
  expect_false(wins(challenger, holder, 1.01 * enough))
  expect_true(wins(holder, challenger, -1.01 * enough))
  expect_false(wins(c(challenger, is_dropped = TRUE), holder))
  challenger$predictions$set[2] <- NULL
  expect_false(wins(challenger, holder))
  expect_true(wins(challenger, holder, -Inf))
})

test_that("a candidate that would win is seldom dropped, and a poor one is", {
  set.seed(3)
  dropped <- function(spread) {
    mean(replicate(200, {
      noise <- rnorm(160)
      pair <- lapply(c(0.4, spread), function(sd) {
        erring(noise + rnorm(160, sd = sd))
      })
      is_hopeless(pair[[2]], pair[[1]], richer_margin, 0.4)
    }))
  }
  expect_lt(dropped(0.2), 0.05)
  expect_gt(dropped(0.6), 0.7)
})

test_that("every proposal has its methods, and none is left out", {
  lists <- ls(asNamespace("scrcd"), pattern = "_proposal_methods$")
  expect_setequal(sub("_proposal_methods", "", lists), c("any", proposals))
})
