# Sixty sites with three visits, of which a few were not made.
set.seed(12)
sites <- 60
elev <- round(rnorm(sites), 2)
wind <- matrix(round(rnorm(3 * sites), 2), sites)
abundance <- rbinom(sites, 1, 0.7) *
  rpois(sites, exp(1.3 + 0.5 * elev - 0.3 * elev^2))
y <- matrix(rbinom(3 * sites, abundance, plogis(0.4 - 0.7 * wind)), sites)
y[sample(sites, 6), 3] <- NA
list(data = list(R = sites, J = 3, elev = elev, wind = wind, y = y),
     start = list(z = rep(1, sites), N = apply(y, 1, max, na.rm = TRUE) + 1))
