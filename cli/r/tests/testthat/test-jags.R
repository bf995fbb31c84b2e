model <- function() {
  for (i in 1:2) {
    for (j in 2:3) {
      p[i, j] ~ dbeta(1, 1)
      y[i, j] ~ dbin(p[i, j], n)
    }
  }
  m ~ dnorm(0, 1) %_% T(, 0) # nolint: T_and_F_symbol_linter.
}
y <- matrix(c(NA, NA, 2, 5, 11, 17), 2)

test_that("the result has the shapes that jagsUI gives, and the exact posterior", {
  n <- 20
  fit <- jags(c("y", "n"), NULL, c("p", "m"), model, 3, NULL, 5000, 1000, 2, seed = 1)
  expect_equal(fit$mean$p, (y + 1) / 22, tolerance = 0.02)
  expect_equal(fit$q97.5$p, qbeta(0.975, y + 1, 21 - y), tolerance = 0.02)
  expect_equal(fit$sd$m, sqrt(1 - 2 / pi), tolerance = 0.05)
  expect_identical(c(fit$f$m, fit$overlap0$m), c(1, 0))
  expect_identical(dim(fit$sims.list$p), c(6000L, 2L, 3L))
  expect_identical(rownames(fit$summary), c("p[1,2]", "p[2,2]", "p[1,3]", "p[2,3]", "m"))
  expect_identical(fit$summary["p[2,3]", "Rhat"], fit$Rhat$p[2, 3])
  expect_gt(fit$n.eff$p[1, 2], 1000)
  expect_identical(as.vector(fit$samples[[2]][, "p[1,3]"]), fit$sims.list$p[2001:4000, 1, 3])
  expect_output(print(fit), "3 chains of 2000 draws")
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(fit))
  expect_error(traceplot(fit, "q"), "names nothing")
})

test_that("a model may be a connection, and starting values a function or a list", {
  text <- "model { p ~ dbeta(1, 1); for (i in 1:3) { z[i] ~ dbern(p); y[i] ~ dbern(z[i] * 0.5) } }"
  data <- list(y = c(1, 0, 0), z = c(1, NA, NA), note = "three sites")
  start <- function() list(p = runif(1), z = c(NA, 1, 1), .RNG.name = "base::Wichmann-Hill")
  exact <- integrate(function(p) p^2 * (1 - p / 2)^2, 0, 1)$value / integrate(function(p) p * (1 - p / 2)^2, 0, 1)$value
  for (inits in list(start, list(start(), start()))) {
    fit <- jags(data, inits, c("p", "z"), textConnection(text), n.chains = 2, n.iter = 3000, codaOnly = "z", seed = 1)
    expect_equal(fit$mean, list(p = exact), tolerance = 0.04)
    expect_identical(dim(fit$sims.list$z), c(6000L, 3L))
  }
  expect_warning(jags(data, NULL, c("p", "q"), textConnection(text), n.chains = 2, n.iter = 3000), "`q` is no node")
  expect_error(jags(data, list(start()), "p", textConnection(text), n.chains = 2, n.iter = 100), "each of the 2 chains")
})

test_that("update gives new draws, and there is plainly no deviance", {
  file <- tempfile()
  writeLines("model { p ~ dbeta(1, 1); y ~ dbin(p, 20); odds <- p / (1 - p) }", file)
  expect_warning(fit <- jags(list(y = 7), NULL, c("p", "deviance"), file, 2, NULL, 2000), "`deviance` is no node")
  unlink(c(file, fit$out), recursive = TRUE)
  set.seed(1)
  more <- update(fit, "odds", n.iter = 6000, n.thin = 2)
  expect_length(more$sims.list$odds, 6000)
  expect_equal(more$mean, list(odds = 8 / 13), tolerance = 0.04)
  expect_error(fit$DIC, "ssmc_compare")
  expect_error(fit[["pD"]], "no deviance")
  expect_error(ssmc_checks(fit), "files of this fit are gone")
})
