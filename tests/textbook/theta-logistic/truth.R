# A population that recovers from a few animals, and is counted twice a year.
set.seed(3)
years <- 16
size <- 15
for (t in 2:years) {
  growth <- 0.7 * (1 - (size[t - 1] / 200)^1.5)
  size[t] <- size[t - 1] * exp(rnorm(1, growth, 0.25))
}
y <- matrix(rnbinom(2 * years, size = 10, mu = size), years)
y[11, ] <- NA
list(data = list(T = years, J = 2, y = y),
     start = list(r = 0.5, K = 200, theta = 1, sigma = 0.3, size = 10,
                  logN = c(2, rep(NA, years - 1))))
