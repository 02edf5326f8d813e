# Which family objects can be fitted. Other packages give the class "family" to
# objects that only their own code can use, so a family has to show that its
# functions describe one distribution.

check_fittable <- function(family) {
  flaw <- family_flaw(family)
  if (!is.null(flaw)) {
    name <- foreign_name(family)
    abort(
      "argument", "`family` cannot be ",
      if (length(name)) paste0(quoted(name[1]), ", "), describe(family), ": ",
      flaw, ". ", family_advice(name)
    )
  }
}

# NULL if there is none.
family_flaw <- function(family) {
  if (!is.list(family) || !inherits(family, "family")) {
    return("it is not a family such as `binomial()`")
  }
  functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")
  is_there <- c(
    vapply(family[c("family", "link")], is.character, NA),
    vapply(family[functions], is.function, NA)
  )
  if (inherits(family, c("extended.family", "general.family"))) {
    "it works only in the package mgcv"
  } else if (!all(is_there)) {
    paste("it has no", backticked(c("family", "link", functions)[!is_there]))
  } else if (is_own_family(family)) {
    NULL
  } else if (leaves_parameters_open(family)) {
    "it leaves a parameter for its own package to estimate"
  } else if (!has_matching_deviance(family)) {
    "its `dev.resids` is not the deviance that belongs to its `variance`"
  }
}

is_own_family <- function(family) {
  family$family[1] %in% paste0("krr_", c(
    "negbin", "student", "multinomial", "ordinal", "censored"
  ))
}

# glm() gives `variance` only the mean. A further argument needs a value of its
# own. With a range of theta, mgcv's negbin() has a name for each end.
leaves_parameters_open <- function(family) {
  others <- formals(family$variance)[-1]
  defaults <- as.character(others[names(others) != "..."])
  length(family$family) != 1 || any(defaults %in% c("", "NULL"))
}

# The steps follow the variance, and are judged by the deviance, whose slope in
# mu must therefore be 2 (mu - y) / variance. A family's range is not known yet,
# so one of several places is enough.
has_matching_deviance <- function(family) {
  matches_at <- function(y, mu) {
    ends <- family$dev.resids(c(y, y), mu + c(-1e-4, 1e-4), c(1, 1))
    abs(diff(ends) / 2e-4 * family$variance(mu) / (2 * (mu - y)) - 1) < 1e-3
  }
  any(mapply(function(y, mu) {
    isTRUE(tryCatch(suppressWarnings(matches_at(y, mu)), error = isTRUE))
  }, c(0.6, 1, 3, 30, -3), c(0.3, 0.7, 2, 20, -2)))
}

# The families of VGAM and mboost keep their names in slots.
foreign_name <- function(family) {
  name <- attr(family, "vfamily") %||% attributes(family)[["name"]] %||%
    if (is.list(family)) unclass(family)[["family"]]
  if (is.character(name)) name
}

# What serves here, by patterns in the names that other packages use. The first
# match counts.
family_substitutes <- c(
  "^zi|^za|zero|hurdle|trunc|^pos|cox|cens|^cnorm" = NA,
  "beta.?binom|^bb$" = "`quasibinomial()`",
  "beta|^be$" = "`quasibinomial()`, which takes shares without trials",
  "nbinom1|^nbii|com.?pois|genpois" = "`quasipoisson()`",
  "neg.*bin|nbinom|^nb|geometric" = "`krr_negbin()`",
  "tweedie|^tw" = "`statmod::tweedie(1.5, 0)`, with a power of your choice",
  "student|^t$|^tf|^t_|scaled t|^scat" = "`krr_student()`",
  "multinom|categor|^ocat|cumulative|ordinal|[cs]ratio|^acat" =
    "`krr_multinomial()`",
  "bernoulli|binom|^bi$" = "`binomial()`",
  "pois" = "`poisson()`",
  "inv.*gauss" = "`inverse.gaussian(\"log\")`",
  "gamma|log.?normal|exponential|weibull" = "`Gamma(\"log\")`",
  "gau[ls]s|^(uni)?normal" = "`gaussian()`"
)

family_advice <- function(name) {
  is_match <- vapply(names(family_substitutes), function(pattern) {
    any(grepl(pattern, name, ignore.case = TRUE))
  }, NA)
  substitute <- family_substitutes[is_match][1]
  if (is.na(substitute)) {
    return("`?krr_families` lists the families that can be fitted.")
  }
  paste0("Use ", substitute, "; see `?krr_families`.")
}
