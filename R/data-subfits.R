# Responses that do not share one solve have a fit of the class
# "scrcd_responses". It has the data of all, and `subfits`: plain fits of some
# of the responses. Each is stored as its `columns`, its `class`, its `own`
# fields, and the names of those that it has `shared` with the whole.

has_subfits <- function(fit) !is.null(fit[["subfits"]])

# Of a fit, a subfit or a posterior.
is_correlated <- function(fit) !is.null(fit[["joint"]])

# Each as a plain fit. One that has none is its own.
subfits_of <- function(fit) {
  if (!has_subfits(fit)) {
    return(list(fit))
  }
  lapply(fit$subfits, function(stored) {
    own <- c(stored$own, unclass(fit)[intersect(stored$shared, names(fit))])
    own$x <- own[["x"]] %||% rows_of(fit$x, which(own$used[fit$used]))
    if (is_correlated(fit)) own$joint_x <- fit$x
    structure(own, class = stored$class)
  })
}

stored_subfit <- function(subfit, columns, fit) {
  own <- unclass(subfit)[names(subfit) != "joint_x"]
  if (identical(own$x, rows_of(fit$x, which(own$used[fit$used])))) own$x <- NULL
  is_shared <- vapply(names(own), function(name) {
    identical(own[[name]], fit[[name]])
  }, NA)
  list(
    columns = columns, class = class(subfit), own = own[!is_shared],
    shared = names(own)[is_shared]
  )
}

subfit_columns <- function(fit) {
  if (has_subfits(fit)) {
    return(lapply(fit$subfits, `[[`, "columns"))
  }
  list(seq_len(NCOL(fit$coefficients)))
}

response_names <- function(values) {
  names <- colnames(values) %||% character(ncol(values))
  as.character(ifelse(nzchar(names), names, seq_along(names)))
}

subfit_names <- function(fit) {
  lapply(subfit_columns(fit), function(own) response_names(fit$y)[own])
}

over_subfits <- function(fit, use, ...) {
  once_each(lapply(subfits_of(fit), use, ...))
}

# `size` values for each response come subfit after subfit. These are their
# places, in the order of the responses.
response_order <- function(fit, size = 1) {
  places <- order(unlist(subfit_columns(fit)))
  c(outer(seq_len(size), (places - 1) * size, `+`))
}

# From the subfits' `values`, one array whose last extent is the response's. A
# response has `rank` extents, and a single one's values serve a whole subfit.
by_response <- function(fit, values, rank = 1) {
  if (!has_subfits(fit)) {
    return(values[[1]])
  }
  first <- values[[1]]
  shape <- (dim(first) %||% length(first))[seq_len(rank)]
  all <- Map(rep_len, values, prod(shape) * lengths(subfit_columns(fit)))
  all <- unlist(all, use.names = FALSE)[response_order(fit, prod(shape))]
  if (rank == 0) {
    return(stats::setNames(all, colnames(fit$y)))
  }
  labels <- (dimnames(first) %||% list(names(first)))[seq_len(rank)]
  labels <- c(labels, list(colnames(fit$y)))
  array(all, c(shape, ncol(fit$y)), if (length(unlist(labels))) labels)
}

# The same for data frames, which get a first column that names the responses.
tables_by_response <- function(fit, tables) {
  tables <- Map(function(table, names) {
    if (is.null(table)) {
      return(NULL)
    }
    table$response <- rep_len(
      table[["response"]] %||% toString(names), nrow(table)
    )
    table[union("response", names(table))]
  }, tables, subfit_names(fit))
  table <- do.call(rbind, tables)
  if (!is.null(table)) {
    rows <- order(match(table$response, response_names(fit$y)))
    `rownames<-`(table[rows, ], NULL)
  }
}
