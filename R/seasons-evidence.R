# Weighs the evidence for seasons: by the spectrum where there are many cycles,
# and by regression where there are too few to tell its peaks from its floor.

regression_cells <- 128

# A list of the frequency, its evidence and its error in cycles over the span.
likeliest_season <- function(series, spectrum, calendar, peeled) {
  spectrum$peeled <- peeled
  is_open <- function(frequency) {
    frequency * series$size >= 0.96 * fewest_cycles &
      frequency <= series$highest * 1.001 &
      !is_peeled(frequency, peeled, series$size)
  }
  candidates <- c(calendar, outer(spectral_peaks(spectrum), 1:12, "/"))
  candidates <- candidates[is_open(candidates)]
  if (length(candidates) == 0) {
    return(NULL)
  }
  evidence <- spectral_evidence(spectrum, candidates, calendar)
  ranked <- candidates[order(-apply(evidence, 1, max))]
  season <- spectral_season(spectrum, ranked[1], calendar)
  season <- with_calendar_first(season, spectrum, calendar)
  most_cycles <- if (length(series$y) > regression_cells) 16 else Inf
  shortlist <- function(frequency, count) {
    cycles <- frequency * series$size
    is_kept <- is_open(frequency) & cycles <= most_cycles
    utils::head(frequency[is_kept & !duplicated(round(4 * cycles))], count)
  }
  other <- regression_season(series, unique(c(
    shortlist(calendar, 4), shortlist(ranked, 6),
    shortlist(slow_peaks(spectrum), 4)
  )), calendar, is_open, peeled)
  if (overrules(other, season, spectrum, most_cycles)) other else season
}

# A multiple of a day or a week can win by the lines of a third season. So the
# day or week goes first, if it is clear; a true multiple will follow.
with_calendar_first <- function(season, spectrum, calendar) {
  for (frequency in utils::head(calendar, 2)) {
    ratio <- frequency / season$frequency
    is_multiple <- round(ratio) %in% 2:most_harmonics &&
      abs(frequency - round(ratio) * season$frequency) * spectrum$size < 0.5
    evidence <- max(spectral_evidence(spectrum, frequency, calendar))
    if (is_multiple && frequency <= 0.5 && evidence > clear_evidence) {
      return(list(frequency = frequency, evidence = evidence, error = 0))
    }
  }
  season
}

# A clear fast season yields only to a stronger slow one, whose alias it may be.
overrules <- function(slow, fast, spectrum, most_cycles) {
  if (slow$evidence <= min(fast$evidence, clear_evidence)) {
    return(FALSE)
  }
  both <- c(slow$frequency, fast$frequency)
  power <- spectrum$power[round(both * spectrum$padded) + 1]
  fast$evidence < clear_evidence || both[2] * spectrum$size <= most_cycles ||
    (power[1] > power[2] && !is_peeled(both[2], both[1], spectrum$size))
}

# A season that changes slowly leaves power beside its harmonics, and so does
# one whose size follows a much slower season.
is_peeled <- function(frequency, peeled, size) {
  Reduce(`|`, lapply(peeled, function(old) {
    harmonic <- pmax(1, round(frequency / old))
    reach <- max(2 / size, 4.5 * peeled[peeled < old / 20])
    harmonic <= 2 * most_harmonics &
      abs(frequency - harmonic * old) < max(old / 30, min(old / 4, reach))
  }), FALSE)
}

# Gaps get their mean under an AR(1): zeros would scatter a trend's power.
filled_values <- function(series) {
  y <- series$y * sqrt(pmin(1, series$w / stats::median(series$w)))
  if (length(y) == series$size) {
    return(y)
  }
  likeness <- min(0.9999, max(0.01, sum(y[-1] * y[-length(y)]) / sum(y^2)))
  decay <- log(likeness) / stats::median(diff(series$at))
  values <- replace(rep(NA_real_, series$size), series$at + 1, y)
  empty <- which(is.na(values)) - 1
  left <- findInterval(empty, series$at)
  a <- exp(decay * (empty - series$at[left]))
  b <- exp(decay * (series$at[left + 1] - empty))
  values[empty + 1] <- (a * (1 - b^2) * y[left] + b * (1 - a^2) * y[left + 1]) /
    (1 - (a * b)^2)
  values
}

series_spectrum <- function(series) {
  size <- series$size
  padded <- 2 * stats::nextn(max(size, min(4 * size, 2^14)))
  values <- stats::spec.taper(filled_values(series), 0.05)
  waves <- stats::fft(c(values, double(padded - size)))[1:(padded / 2 + 2)]
  power <- Re(waves)^2 + Im(waves)^2
  top <- floor(size * series$highest)
  # The median of a window centred on its knot is right for any falling floor.
  knots <- unique(round(exp(seq(log(3), log(top), by = 0.1))))
  reach <- pmin(knots - 1, pmax(12, knots %/% 3), 500)
  floors <- mapply(function(from, to) {
    stats::median(power[(from * padded / size):(to * padded / size) + 1]) /
      log(2)
  }, pmax(1, pmin(knots - reach, top - 2 * reach)), pmin(top, knots + reach))
  # Long gaps make neighbouring frequencies alike.
  covered <- mean(tabulate(series$at * 16 / size + 1, 16) > 0)
  list(
    power = power, padded = padded, size = size, highest = series$highest,
    knots = c(0, knots), floors = log(c(floors[1], floors) + 1e-7 * max(power)),
    counts = covered * pmin(c(reach[1], reach), top / 2)
  )
}

# Power over the floor, and as a unit exponential given that floor's own error.
spectral_heights <- function(spectrum, frequency, floor_at = frequency) {
  at <- pmin(frequency, 0.5) * spectrum$padded + 1
  near <- pmax(2, round(at))
  around <- function(shift) sqrt(spectrum$power[near + shift])
  off <- at - near
  amplitude <- around(0) * (1 - off^2) +
    (around(1) * (off + 1) + around(-1) * (off - 1)) * off / 2
  cycles <- floor_at * spectrum$size
  local <- function(x) stats::approx(spectrum$knots, x, cycles, rule = 2)$y
  ratio <- amplitude^2 / exp(local(spectrum$floors))
  # The Nyquist frequency has one degree of freedom, not two.
  ratio <- ratio / (1 + (spectrum$size / 2 - cycles < 0.5))
  ratio[cycles > spectrum$highest * spectrum$size + 0.5] <- 0
  ratio[is_peeled(floor_at, spectrum$peeled, spectrum$size)] <- 0
  counts <- local(spectrum$counts)
  list(ratio = ratio, surprise = counts * log1p(ratio / counts))
}

spectral_peaks <- function(spectrum) {
  power <- spectrum$power
  peaks <- which(diff(diff(power) > 0) < 0) / spectrum$padded
  surprise <- spectral_heights(spectrum, peaks)$surprise
  utils::head(peaks[order(-surprise)], 30)
}

# A season of few cycles raises its own floor, so these go by power alone.
slow_peaks <- function(spectrum) {
  count <- floor(16 * spectrum$padded / spectrum$size)
  power <- utils::head(spectrum$power, count)
  peaks <- which(diff(diff(power) > 0) < 0)
  peaks <- peaks[order(-power[peaks + 1] * peaks)] / spectrum$padded
  c(rbind(peaks, peaks / 2))
}

# The log of the number of independent tries that a p-value must allow for.
search_cost <- function(series, frequency, calendar, harmonics) {
  # Half the chances are shared evenly among octaves, half among frequencies.
  top <- series$size * series$highest
  tries <- 2 / (1 / top + 1 / (frequency * series$size * log(top)))
  tries <- ifelse(frequency %in% calendar, 4, 3 * tries)
  log(outer(tries, harmonics * (harmonics + 1) / 2))
}

# A row for each frequency, a column for each number of harmonics.
spectral_evidence <- function(spectrum, frequency, calendar) {
  harmonics <- seq_len(most_harmonics)
  heights <- spectral_heights(spectrum, outer(frequency, harmonics))
  sums <- matrix(heights$surprise, length(frequency)) %*%
    outer(harmonics, harmonics, "<=")
  -stats::pgamma(sums, col(sums), lower.tail = FALSE, log.p = TRUE) -
    search_cost(spectrum, frequency, calendar, harmonics)
}

spectral_season <- function(spectrum, frequency, calendar) {
  evidence <- max(spectral_evidence(spectrum, frequency, calendar))
  frequency <- spectral_polish(spectrum, frequency)
  frequency <- inner_frequency(spectrum, outer_frequency(spectrum, frequency))
  frequency <- spectral_polish(spectrum, frequency)
  list(
    frequency = frequency, evidence = evidence,
    error = drift_error(harmonic_ratios(spectrum, frequency))
  )
}

# Of as many harmonics as add to the evidence.
harmonic_ratios <- function(spectrum, frequency) {
  count <- which.max(spectral_evidence(spectrum, frequency, NULL))
  spectral_heights(spectrum, frequency * seq_len(count))$ratio
}

spectral_polish <- function(spectrum, frequency) {
  ratios <- harmonic_ratios(spectrum, frequency)
  harmonics <- seq_along(ratios)
  # The floor is held still, or its slope would shift the peak.
  polished_frequency(frequency, spectrum$size, function(f) {
    sum(spectral_heights(spectrum, f * harmonics, frequency * harmonics)$ratio)
  }, reach = 0.5 / which.max(ratios))
}

# Lines between a frequency's harmonics show that it is itself a harmonic.
outer_frequency <- function(spectrum, frequency) {
  divisors <- 2:7
  divisors <- divisors[frequency * spectrum$size / divisors >= fewest_cycles]
  evidence <- vapply(divisors, function(k) {
    between <- setdiff(seq_len(2 * k), c(k, 2 * k)) * frequency / k
    surprise <- spectral_heights(spectrum, between)$surprise
    -stats::pgamma(sum(surprise), 2 * k - 2, lower.tail = FALSE, log.p = TRUE)
  }, double(1))
  frequency / c(1, divisors)[which.max(c(2 * clear_evidence, evidence))]
}

# A high harmonic is a season of its own if it towers over its neighbours (a
# day within a week), or if most lower ones are absent (a broad peak).
inner_frequency <- function(spectrum, frequency) {
  ratio <- spectral_heights(spectrum, frequency * 1:(most_harmonics + 1))$ratio
  top <- which.max(harmonic_ratios(spectrum, frequency))
  if (top <= 4 || top * frequency > 0.26) {
    return(frequency)
  }
  is_own <- ratio[top] > 4 * max(ratio[top + c(-1, 1)], 5) ||
    mean(ratio[1:top] > 3) < 0.5
  if (is_own) top * frequency else frequency
}

polished_frequency <- function(frequency, size, score, reach) {
  shift <- stats::optimize(function(shift) score(frequency + shift / size),
    c(-reach, reach),
    maximum = TRUE, tol = 0.005
  )$maximum
  min(0.5, frequency + shift / size)
}

# The Cramer-Rao bound, from each harmonic's power over the noise.
drift_error <- function(ratios) {
  min(0.2, sqrt(1.5 / sum(seq_along(ratios)^2 * ratios)) / pi)
}

regression_season <- function(series, candidates, calendar, is_open, peeled) {
  if (length(candidates) == 0) {
    return(list(evidence = -Inf))
  }
  test <- harmonic_test(series)
  score <- function(f) {
    surprise <- test(f)
    # What a peeled season left beside its lines is no evidence for another.
    is_taken <- is_peeled(f * seq_along(surprise), peeled, series$size)
    surprise[cumsum(is_taken) > 0] <- 0
    max(surprise - search_cost(series, f, calendar, seq_along(surprise)))
  }
  scores <- vapply(candidates, score, double(1))
  frequency <- candidates[which.max(scores)]
  if (max(scores) > 0) {
    frequency <- polished_frequency(frequency, series$size, score, 0.25)
    # A subharmonic can win merely by lying nearer to the peak.
    multiples <- c(frequency, Filter(is_open, frequency * 2:4))
    frequency <- multiples[which.max(vapply(multiples, score, double(1)))]
  }
  list(
    frequency = frequency, evidence = max(scores, score(frequency)),
    error = drift_error(pmax(0, diff(c(0, test(frequency)))))
  )
}

# A function of frequency: minus the log p-values of 1, 2, ... harmonics, by
# the ratio of likelihoods, each side with the noise that suits it best.
harmonic_test <- function(series) {
  if (length(series$y) > regression_cells) {
    width <- ceiling(series$size / regression_cells)
    series <- binned_series(series, series$at %/% width)
    series$highest <- min(series$highest, 0.5 / width)
  }
  noise <- noise_models(series)
  y <- drop(noise$rotation %*% series$y)
  n <- length(y)
  function(frequency) {
    count <- (series$highest + 0.25 / series$size) / frequency
    if (count < 1) {
      return(0)
    }
    count <- floor(min(6, count, n / 3))
    waves <- noise$rotation %*% harmonic_basis(series$at * frequency, count)
    deviances <- apply(noise$scales, 2, function(scale) {
      effects <- stats::.lm.fit(waves * scale, y * scale, tol = 0)$effects
      left <- rev(cumsum(rev(effects^2)))[2 * (0:count) + 1]
      log(left + 1e-8 * left[1])
    })
    least <- apply(deviances, 1, min)
    -stats::pbeta(exp(least[-1] - least[1]), n / 2 - 1:count, 1:count,
      log.p = TRUE
    )
  }
}

# With the trend projected out, white noise, a random walk, their sums, and
# roughly AR(1) and smooth curves are diagonal in the walk's eigenvectors.
noise_models <- function(series) {
  root <- sqrt(series$w)
  walk <- -abs(outer(series$at, series$at, "-")) * outer(root, root)
  trend <- qr(trend_basis(series) * root)
  walk <- qr.qty(trend, t(qr.qty(trend, walk)))[-(1:4), -(1:4)]
  modes <- eigen(walk, symmetric = TRUE)
  d <- pmax(modes$values / modes$values[1], 1e-8)
  knees <- exp(seq(log(min(d)), 0, length.out = 5))
  variances <- cbind(
    1, d, outer(d, knees[1:4], "+"), 1 / outer(1 / d, 1 / knees[2:4], "+"),
    outer(d^2, knees[2:4]^2, "+"), d * outer(d, knees[3:4], "+"),
    d^2 / outer(d, knees[2:4], "+"), d^2
  )
  vectors <- qr.qy(trend, rbind(matrix(0, 4, length(d)), modes$vectors))
  # Equal determinants leave only sums of squares to compare.
  scales <- exp(-scale(log(variances), scale = FALSE) / 2)
  list(rotation = t(vectors * root), scales = scales)
}
