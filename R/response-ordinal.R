# Ordered classes, by the cumulative logit: a row is in a class up to the kth if
# its score plus logistic noise is below the kth threshold. The one that best
# halves the rows is 0, as their `anchor`, so that the intercept is well known.
# The parameters are the widths of the classes between two thresholds.

#' @rdname krr_families
#' @export
krr_ordinal <- function() {
  structure(class = "family", c(
    list(family = "krr_ordinal", dispersion = 1), link_functions("logit"),
    stats::binomial()[c("variance", "validmu", "dev.resids")],
    list(initialize = only_for_this_package("krr_ordinal()"))
  ))
}

with_widths <- function(family, widths, errors = NA_real_) {
  ends <- cumsum(c(0, widths))
  family$thresholds[] <- ends - ends[family$anchor]
  family$std.errors[] <- errors
  replace(family, family$open, as.list(widths))
}

read_ordinal <- function(problem, name) {
  y <- problem$y
  if (!is_vector_shaped(y) || !(is.factor(y) || is.numeric(y) && is_whole(y))) {
    abort(
      "argument", "With `krr_ordinal()`, the response ", backticked(name),
      " must be a factor whose levels are in order, or whole numbers."
    )
  }
  problem$y <- y <- as.factor(y)
  problem <- read_classes(problem, name)
  empty <- setdiff(levels(y), levels(problem$y))
  if (length(empty)) {
    abort(
      "level", "No row of ", backticked(name), " is in the class ",
      quoted(empty[1]), ", so its thresholds are unknown. Use `droplevels()`."
    )
  }
  problem$y <- as.ordered(problem$y)
  classes <- levels(y)
  last <- length(classes)
  shares <- cumsum(rowsum(all_weights(problem), y))
  logits <- stats::qlogis(shares[-last] / shares[last])
  open <- sprintf("width.%s", classes[-c(1, last)])
  between <- paste0(classes[-last], "|", classes[-1])
  family <- c(krr_ordinal(), list(
    open = open, anchor = which.min(abs(logits)),
    thresholds = stats::setNames(logits, between),
    std.errors = stats::setNames(diff(logits), open)
  ))
  family <- with_widths(family, pmax(diff(logits), 1e-8))
  replace(problem, "family", list(structure(family, class = "family")))
}

# A class that a part of the rows lacks gets half a row, or it would vanish.
estimate_widths <- function(obs, fit) {
  absent <- setdiff(seq_along(obs$response$classes), obs$y)
  added <- length(obs$w) + seq_along(absent)
  middle <- order(fit$eta)[ceiling(length(obs$w) / 2)]
  rows <- c(seq_along(obs$w), rep(middle, length(absent)))
  obs <- subset_rows(obs, rows)
  obs$y[added, ] <- absent
  obs$w[added] <- min(obs$w) / 2
  estimate_latent(obs, replace(fit, "eta", list(fit$eta[rows])))
}

# Between fixed thresholds the linear terms have an optimum, even where they
# put every row in its class.
with_ordinal_errors <- function(found, obs, lambda) {
  trend <- split(obs$offset + linear_trend(found, obs), obs$y)
  ends <- vapply(trend, range, double(2))
  is_sorted <- all(ends[2, -ncol(ends)] < ends[1, -1])
  if (is_sorted && ncol(ends) > 2 && ncol(obs$design) > obs$has_intercept) {
    warn_separated()
  }
  with_latent_errors(found, obs, lambda)
}

# Against the shares of the classes.
ordinal_quality <- function(obs, eta) {
  counts <- rowsum(obs$w, obs$y[, 1])
  left <- sum(row_deviances(obs, eta))
  list(
    deviance = left, accuracy = ordinal_accuracy(obs, eta),
    r.squared = 1 + left / (2 * sum(counts * log(counts / sum(counts))))
  )
}

ordinal_accuracy <- function(obs, eta) {
  likeliest <- max.col(ordinal_shares(obs$response, eta), "first")
  stats::weighted.mean(likeliest == obs$y[, 1], obs$w)
}

ordinal_response_methods <- list(
  parent = "latent", shown = c("accuracy", "r.squared", "deviance"),
  types = classes_response_methods$types, read = read_ordinal,
  family = krr_ordinal,
  task = classes_response_methods$task, has_order = TRUE,
  targets = function(y) cbind(as.double(y)), latent = ordinal_rows,
  with_errors = with_ordinal_errors,
  estimate = estimate_widths, with_parameters = with_widths,
  parameter_ranges = function(response) {
    open <- open_parameters(response)
    matrix(c(1e-9, 100), 2, length(open), dimnames = list(NULL, open))
  },
  deviances = function(obs, eta, w) {
    -2 * w * class_chances(obs$response, obs$y[, 1], c(eta))$log
  },
  deviances_compare = TRUE, frequencies = function(obs) obs$w,
  prob = ordinal_shares, prob_slopes = ordinal_slopes,
  class = function(response, scores) {
    shares <- ordinal_shares(response, scores)
    as_ordered_class(response, max.col(shares, "first"))
  },
  # The mean is that of the class's number.
  range = function(response) c(1, length(response$classes)),
  inverse_link = function(response, scores) {
    shares <- ordinal_shares(response, scores)
    replace(scores, TRUE, shares %*% seq_len(ncol(shares)))
  },
  slope = function(response, scores) {
    slopes <- ordinal_slopes(response, scores)
    replace(scores, TRUE, slopes %*% seq_len(ncol(slopes)))
  },
  guess = function(obs) {
    ends <- unname(obs$response$thresholds)
    ends <- c(ends[1] - 2, ends, ends[length(ends)] + 2)
    (ends[obs$y] + ends[obs$y + 1]) / 2
  },
  centre = function(obs) -mean(obs$offset),
  working = function(obs, first_fit) null_working_response(obs),
  identity = function(response) response[c("family", "thresholds")],
  typical_variance = function(response, y) {
    (2 + diff(range(response$thresholds)))^2
  },
  places = function(rows, scores) {
    ends <- c(-Inf, unname(rows$response$thresholds), Inf)
    lapply(0:1, function(k) stats::plogis(ends[rows$y + k] - c(scores)))
  },
  uncertainty = ordinal_uncertainty, distribution = ordinal_distribution,
  observe = function(posterior, at, errors) {
    noisy <- at$scores + errors + stats::rlogis(length(errors))
    thresholds <- posterior$response$thresholds
    as_ordered_class(posterior$response, 1 + findInterval(noisy, thresholds))
  },
  quality = ordinal_quality,
  held_out_quality = function(obs, scores, sd) {
    list(accuracy = ordinal_accuracy(obs, scores))
  },
  details = function(response) {
    shown <- paste(names(response$thresholds), signif(response$thresholds, 3))
    c(
      "Family: ordinal, cumulative logit link",
      paste("Thresholds:", toString(shown, width = 66))
    )
  }
)
