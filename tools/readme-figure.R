# Draws the README's figures, with scrcd installed.
source("inst/experiments/plots.R")

png("man/figures/convergence.png", 1000, 520, res = 110)
par(mfrow = c(1, 2))
plot_bands(full_size("diamonds"), main = "Diamonds: fast spectral decay")
plot_bands(full_size("covtype"), main = "Covtype: slow spectral decay")
invisible(dev.off())

# The forecast is that of the README's own example.
readme <- readLines("README.md")
first <- match("```r", readme)
last <- first + match("```", readme[-seq_len(first)])
example <- new.env()
eval(parse(text = readme[(first + 1):(last - 1)]), example)
air <- example$air
band <- example$band

png("man/figures/forecast.png", 1000, 360, res = 110)
par(mar = c(2.2, 4.2, 0.5, 0.5), las = 1)
plot(air, type = "n", ylim = range(band), ylab = "Passengers, thousands")
polygon(c(air$year, rev(air$year)), c(band[, "lwr"], rev(band[, "upr"])),
  col = "#c6dbef", border = NA
)
lines(air$year, band[, "fit"], col = "#08519c")
points(air, pch = ifelse(air$year < 1959, 16, 1), cex = 0.5)
abline(v = 1959, lty = 3)
legend("topleft", c("fitted rows", "later rows", "fit", "95% interval"),
  pch = c(16, 1, NA, 15), lty = c(NA, NA, 1, NA), bty = "n",
  col = c("black", "black", "#08519c", "#c6dbef")
)
invisible(dev.off())
