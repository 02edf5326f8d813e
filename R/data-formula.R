# The terms of a formula. stats::terms() makes a table of variables by terms,
# which for thousands of columns takes gigabytes, so a formula that wide is
# expanded here. Its terms have the attribute "members" in place of "factors".

formula_terms <- function(formula, data, most = 500) {
  if (length(formula) != 3) {
    abort("argument", "`formula` must have a response, as in `y ~ x`.")
  }
  if (inherits(formula, "terms")) {
    return(formula)
  }
  names <- all.vars(formula[[3]])
  dot <- if ("." %in% names && is.list(data)) dot_columns(formula, data)
  if (length(names) + length(dot) > most) {
    return(wide_terms(formula, backtick_if_needed(dot)))
  }
  if (length(dot)) formula[[3]] <- replace_dot(formula[[3]], dot)
  stats::terms(formula, data = if (!is.null(dot)) data.frame())
}

# What `.` stands for. A geometry comes along with sf data unasked.
dot_columns <- function(formula, data) {
  names <- names(data)[!vapply(data, is_geometry, NA)]
  if (!has_usable_names(names)) {
    odd <- names[duplicated(names) | !nzchar(names) | is.na(names)]
    abort(
      "column", "`.` needs a different name for each column of `data`",
      if (length(odd)) paste0(", but finds ", quoted(odd[1])), "."
    )
  }
  dot <- setdiff(names, all.vars(formula[[2]]))
  if (!length(dot) && identical(formula[[3]], quote(.))) abort_no_predictor()
  dot
}

abort_no_predictor <- function() {
  abort("argument", "`formula` must have at least one predictor.")
}

formula_operators <- c("+", "-", "*", ":", "/", "^", "(", "%in%")

operator_of <- function(code) {
  if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
}

replace_dot <- function(code, dot, is_operand = FALSE) {
  if (identical(code, quote(.))) {
    sum <- sum_of(lapply(dot, as.name))
    return(if (is_operand && length(dot) > 1) call("(", sum) else sum)
  }
  operator <- operator_of(code)
  if (operator %in% formula_operators && "." %in% all.vars(code)) {
    is_operand <- !operator %in% c("+", "(")
    code[-1] <- lapply(as.list(code)[-1], replace_dot, dot, is_operand)
  }
  code
}

# In groups, since R walks a call by recursion.
sum_of <- function(summands) {
  add <- function(pieces) Reduce(function(a, b) call("+", a, b), pieces)
  add(lapply(chunks(length(summands), 500), function(k) add(summands[k])))
}

backtick_if_needed <- function(names) {
  names <- as.character(names)
  is_odd <- make.names(names) != names
  names[is_odd] <- vapply(lapply(names[is_odd], as.name), code_label, "")
  names
}

code_label <- function(code) deparse1(code, backtick = TRUE)

# For each term, the numbers of the variables that it multiplies.
term_members <- function(terms) {
  attr(terms, "members") %||% lapply(
    seq_along(attr(terms, "term.labels")),
    function(k) unname(which(attr(terms, "factors")[, k] > 0))
  )
}

# The labels of the variables in some of the terms, by default in all.
term_variables <- function(terms, members = term_members(terms)) {
  variables <- as.list(attr(terms, "variables"))[-1]
  variable_names(variables[sort(unique(unlist(members)))])
}

# Those that are a term on their own.
single_terms <- function(terms) {
  members <- term_members(terms)
  term_variables(terms, members[lengths(members) == 1])
}

wide_terms <- function(formula, dot) {
  found <- expand_sum(formula[[3]], dot)
  labels <- unique(c(code_label(formula[[2]]), found$variables))
  variables <- c(formula[[2]], as.list(str2expression(labels[-1])))
  offsets <- which(startsWith(labels, "offset("))
  members <- unname(split(
    match(unlist(found$terms), labels),
    rep(seq_along(found$terms), lengths(found$terms))
  ))
  is_product <- lengths(members) > 1
  members[is_product] <- lapply(members[is_product], sort)
  members <- setdiff_terms(unique(members), as.list(offsets))
  members <- members[order(lengths(members))]
  term_labels <- join_terms(lapply(members, function(k) labels[k]))
  intercept <- !isFALSE(found$intercept)
  summands <- c(term_labels, labels[offsets], if (!intercept) "0")
  structure(
    call("~", formula[[2]], sum_of(as.list(str2expression(summands)))),
    variables = as.call(c(quote(list), variables)), members = members,
    term.labels = term_labels, order = lengths(members),
    offset = if (length(offsets)) offsets, intercept = as.integer(intercept),
    response = 1L, class = c("terms", "formula"),
    .Environment = environment(formula)
  )
}

join_terms <- function(terms, arrange = identity) {
  is_product <- lengths(terms) > 1
  terms[is_product] <- lapply(terms[is_product], function(term) {
    paste(arrange(term), collapse = ":")
  })
  as.character(unlist(terms))
}

setdiff_terms <- function(terms, removed) {
  terms[!join_terms(terms, sort) %in% join_terms(removed, sort)]
}

# Each expansion is a list of `terms` (vectors of labels), all the `variables`
# that were met, and `intercept`, which is NULL if the code does not say.
expand_sum <- function(code, dot) {
  summands <- list()
  is_removed <- logical()
  while (!is.null(code)) {
    is_sum <- operator_of(code) %in% c("+", "-")
    summands[[length(summands) + 1]] <- code
    if (is_sum) summands[[length(summands)]] <- code[[length(code)]]
    is_removed[length(summands)] <- operator_of(code) == "-"
    code <- if (is_sum && length(code) == 3) code[[2]]
  }
  pieces <- lapply(rev(summands), expand_summand, dot)
  gather <- function(pieces, name) do.call(c, lapply(pieces, `[[`, name))
  runs <- rle(rev(is_removed))
  run <- rep(seq_along(runs$values), runs$lengths)
  sum <- list(terms = list(), variables = gather(pieces, "variables"))
  for (k in seq_along(runs$values)) {
    combine <- if (runs$values[k]) setdiff_terms else c
    sum$terms <- combine(sum$terms, gather(pieces[run == k], "terms"))
    for (intercept in gather(pieces[run == k], "intercept")) {
      sum$intercept <- xor(intercept, runs$values[k])
    }
  }
  sum
}

expand_summand <- function(code, dot) {
  operator <- operator_of(code)
  if (is.numeric(code)) {
    list(intercept = code != 0)
  } else if (!operator %in% formula_operators) {
    labels <- if (identical(code, quote(.))) dot else variable_label(code)
    list(terms = as.list(labels), variables = labels)
  } else if (operator %in% c("+", "-", "(")) {
    expand_sum(if (operator == "(") code[[2]] else code, dot)
  } else {
    expand_product(code, operator, dot)
  }
}

variable_label <- function(code) {
  if (is.name(code)) backtick_if_needed(code) else code_label(code)
}

expand_product <- function(code, operator, dot) {
  left <- expand_summand(code[[2]], dot)
  right <- if (operator == "^") left else expand_summand(code[[3]], dot)
  a <- left$terms
  b <- right$terms
  terms <- switch(operator,
    ":" = cross_terms(a, b),
    "*" = c(a, b, cross_terms(a, b)),
    "%in%" = cross_terms(a, list(unlist(b))),
    "/" = c(a, cross_terms(list(unlist(a)), b)),
    "^" = Reduce(cross_terms, rep(list(a), check_count(code[[3]], "^")))
  )
  list(terms = terms, variables = c(left$variables, right$variables))
}

cross_terms <- function(left, right) {
  count <- as.double(length(left)) * length(right)
  if (count > 2e6) {
    abort(
      "argument", "`formula` has about ", format_count(count), " interactions.",
      " Leave them out: the kernel already lets all its features interact."
    )
  }
  terms <- Map(union, rep(left, each = length(right)), rep(right, length(left)))
  terms[!duplicated(join_terms(terms, sort))]
}

# The names that some code looks up: as all.vars(), but `d$x` needs no `x`.
formula_inputs <- function(expression) {
  if (!is.call(expression)) {
    return(setdiff(all.vars(expression), ""))
  }
  operator <- operator_of(expression)
  pieces <- as.list(expression)[-1]
  if (operator %in% c("$", "@")) pieces <- pieces[1]
  if (operator %in% c("::", ":::", "function")) pieces <- list()
  variable_inputs(pieces)
}

# The same for a list of variables, most of which are bare names.
variable_inputs <- function(variables) {
  is_name <- vapply(variables, is.name, NA)
  variables[is_name] <- lapply(variables[is_name], as.character)
  variables[!is_name] <- lapply(variables[!is_name], formula_inputs)
  setdiff(as.character(unlist(variables)), "")
}

variable_names <- function(variables) {
  vapply(variables, function(code) {
    if (is.name(code)) as.character(code) else code_label(code)
  }, "")
}
