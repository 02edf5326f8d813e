# Standard errors of the effects at single points.

# An error takes a solve with all the training rows, for each member.
most_pointwise_rows <- function(fit, effects, are_chosen) {
  members <- length(member_weights(fit))
  size <- length(fit$coefficients) / length(fit$signal_sd)
  # A dense factor serves them ten times as fast as iterations do.
  work <- if (size <= small_system_rows) 5e10 else 5e9
  errors <- max(min(work / size^2, 1e5) / members, 200 * are_chosen)
  if (effects > 100) 0 else errors %/% effects
}

# Shaped like the pointwise effects at the complete `data`.
pointwise_errors <- function(fit, data, type, noise, control) {
  posterior <- fit_posterior(fit)
  smooth <- smooth_fit(fit)
  do.call(rbind, lapply(chunks(nrow(data), most_sums(fit)), function(rows) {
    data <- rows_of(data, rows)
    # As in effect_errors(), each member takes a step of its own.
    each <- lapply(member_fits(smooth), function(member) {
      changes <- effect_changes(member, data, control, step = 0.1)
      unlist(lapply(changes, function(change) {
        lapply(change$highs, function(high) c(change, list(high = high)))
      }), recursive = FALSE)
    })
    do.call(cbind, lapply(seq_along(each[[1]]), function(k) {
      summed_errors(posterior, function(member) {
        change <- each[[member[["slot"]] %||% 1]][[k]]
        effect_sums(smooth, data, change, type, control)
      }, length(rows), type, noise, control)
    }))
  }))
}

# A number has no effect in a row that lacks it.
effect_sums <- function(fit, data, change, type, control) {
  rows <- rep(seq_len(nrow(data)), each = 2)
  ends <- lapply(change[c("high", "low")], function(values) {
    data[[change$input]] <- change$fill(values)
    new_points(fit, data)
  })
  points <- subset_rows(
    Map(stacked, ends$high, ends$low), rows + c(0, nrow(data))
  )
  weights <- c(1, -1) / rep_len(change$gap, nrow(data))[rows]
  list(
    points = points, owners = rows, is_slope = change[["is_slope"]],
    weights = replace(weights, is.na(weights), 0),
    scores = if (type != "raw") {
      posterior_mean(fit_posterior(fit), points, control)
    }
  )
}
