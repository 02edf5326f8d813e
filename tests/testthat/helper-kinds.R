# The kinds of kernel and of response. A new one goes in here, and so meets all
# of test-fit-kinds.R; the kernels are those of all_kernels() and two more.

# That of the power 1.5, so that these tables need no other package.
plain_tweedie <- function() {
  family <- stats::quasipoisson()
  family$family <- "Tweedie"
  family$variance <- function(mu) mu^1.5
  family$dev.resids <- function(y, mu, wt) {
    4 * wt * (sqrt(y) - sqrt(mu))^2 / sqrt(mu)
  }
  family
}

# For each, the `family` to give, and a `draw` of the response at scores eta.
all_responses <- list(
  gaussian = list(draw = function(eta) eta + stats::rnorm(length(eta))),
  classes = list(draw = function(eta) cut(eta + stats::rlogis(length(eta)), 2)),
  binomial = list(family = stats::binomial(), draw = function(eta) {
    stats::rbinom(length(eta), 1, stats::plogis(eta))
  }),
  poisson = list(family = stats::poisson(), draw = function(eta) {
    stats::rpois(length(eta), exp(eta))
  }),
  quasi = list(family = stats::quasipoisson(), draw = function(eta) {
    stats::rnbinom(length(eta), 4 * exp(eta), mu = 8 * exp(eta))
  }),
  quasibinomial = list(family = stats::quasibinomial(), draw = function(eta) {
    stats::rbeta(length(eta), 8 * stats::plogis(eta), 8 * stats::plogis(-eta))
  }),
  gamma = list(family = stats::Gamma("log"), draw = function(eta) {
    stats::rgamma(length(eta), 3, 3 / exp(eta))
  }),
  wald = list(family = stats::inverse.gaussian("log"), draw = function(eta) {
    exp(eta + stats::rnorm(length(eta), sd = 0.3 * exp(eta / 2)))
  }),
  normal = list(family = stats::gaussian("log"), draw = function(eta) {
    stats::rnorm(length(eta), exp(eta), 0.4)
  }),
  tweedie = list(family = plain_tweedie(), draw = function(eta) {
    counts <- stats::rpois(length(eta), 2 * exp(eta / 2))
    stats::rgamma(length(eta), counts) * exp(eta / 2) / 2
  }),
  negbin = list(family = krr_negbin(), draw = function(eta) {
    stats::rnbinom(length(eta), 3, mu = 8 * exp(eta))
  }),
  student = list(family = krr_student(), draw = function(eta) {
    eta + 0.3 * stats::rt(length(eta), 3)
  })
)

# Those that estimate something of their noise.
noisy_families <- all_responses[-(1:4)]

# Rows with a smooth effect of `a`, a linear one of `t`, and the `response`.
family_frame <- function(response, n) {
  d <- data.frame(a = stats::runif(n, -2, 2), t = stats::rnorm(n))
  d$eta <- sin(2 * d$a) / 2 + d$t / 4
  replace(d, "y", list(response$draw(d$eta)))
}

# The names of the kinds that the package has, without those that are only
# parents, or that have tests of their own.
kinds_of <- function(object) {
  suffix <- paste0("_", object, "_methods$")
  kinds <- sub(suffix, "", ls(asNamespace("scrcd"), pattern = suffix))
  in_sums <- c("sum", "periodic", "group", "slopes", "equal", "station")
  own_tests <- c("multinomial", "lifted", "latent", "censored", "ordinal")
  setdiff(kinds, c("any", "radial", "glm", in_sums, own_tests))
}
