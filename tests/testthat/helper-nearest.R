# Two smooth features, a linear term `t` and a group, with several responses.
nearest_data <- function(n) {
  d <- data.frame(
    a = runif(n), b = runif(n), t = rnorm(n), w = runif(n, 0.5, 2),
    g = factor(sample(n %/% 10, n, TRUE))
  )
  d$f <- sin(6 * d$a) * d$b + 0.5 * d$t
  effects <- rnorm(nlevels(d$g), sd = 0.5)[d$g]
  d$y <- d$f + rnorm(n, sd = 0.3)
  d$grouped <- d$y + effects
  d$count <- rpois(n, exp(d$f + effects))
  d$class <- cut(d$f + rlogis(n) / 3, c(-Inf, -0.3, 0.3, Inf))
  d
}

# The exact fit of a call, and the one with these further arguments.
both_fits <- function(call, ...) {
  call <- substitute(call)
  scope <- parent.frame()
  near <- as.call(c(as.list(call), list(method = "nearest", ...)))
  suppressMessages(list(exact = eval(call, scope), near = eval(near, scope)))
}
