#' Several responses
#'
#' A numeric matrix as the response, such as `cbind(a, b) ~ x`, fits each of its
#' columns. Predictions and most other results then have a column for each. With
#' `na.action = na.pass` the columns may have gaps, and every observed value is
#' used.
#'
#' @section Independent responses:
#' By default no response informs another. Those with the same gaps share one
#' kernel, one `lambda` and one solve, which costs little more than a single
#' response. If one would clearly be fitted better with a kernel or a `lambda`
#' of its own, it gets those. In [krr_fit()] you can also give a `lambda` for
#' each.
#'
#' The field `lambda` then has a value for each response, while `kernel` is that
#' of the first. `print()` and [krr_components()] show all the kernels. A
#' `checkpoint` becomes one file for each solve, beside the path that you gave.
#' Contrasts between the responses take them to be independent.
#'
#' @section Correlated responses:
#' With `correlated = TRUE`, 2 to 20 responses inform each other. That pays when
#' one is rare or noisy and another is plentiful. On a map it is called
#' co-kriging, and with a [kernel_precomputed()] of relationships, multi-trait
#' prediction.
#'
#' Each response first gets its kernel as it would alone. Every term of those
#' kernels then becomes a hidden function, or *field*, and each response is a
#' weighted sum of all the fields plus its own noise. The weights may have
#' either sign. They and the noises are estimated by restricted maximum
#' likelihood: from all the values if there are at most 1,500, and else from
#' blocks that hold 6,000. The fit itself is exact on all of them. Each response
#' has its own intercept and linear terms. Intervals take the weights as known,
#' so those of the rarer response's function can be too narrow where no kernel
#' suits it well.
#'
#' [krr_components()] ends with the correlations and their standard errors:
#' those of the signals, and those of each group's effects.
#'
#' The responses of a row may also share a part of their noise, which is used
#' where the likelihood clearly shows it. The known responses of a row then say
#' something about the noise of its missing ones. [fitted()] and [predict()]
#' use that for a gap in a training row, and for a new row that equals exactly
#' one such row. Terms, effects, `vcov()` and other packages describe the
#' function alone, and the new rows of a precomputed kernel never count as
#' training rows. A table of counts does not say which values came together, and
#' has no shared noise.
#'
#' Leave-one-out errors hold out one value, and keep the others of its row.
#' [krr_add()] estimates everything again. There is no `lambda`, `sigma` or
#' `family` to give, and [krr_tune()] fits only independent responses.
#'
#' @examples
#' # Ozone is known on 30 days, and the temperature on all.
#' days <- data.frame(airquality, day = 1:153)
#' days$Ozone[-(61:90)] <- NA
#' fit <- krr_fit(cbind(ozone = log(Ozone), Temp) ~ day + Wind, days,
#'   correlated = TRUE, na.action = na.pass
#' )
#' krr_components(fit)
#' predict(fit, days[100:101, ], interval = "prediction")[, , "ozone"]
#' @name krr_responses
NULL
