walk <- "model {
  s ~ dunif(0, 10)
  x[1] ~ dnorm(0, 0.01)
  for (t in 2:T) { x[t] ~ dnorm(x[t - 1], 1 / s^2) }
  for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
}"
y <- c(0.3, 1.9, 2.2, NA, 4.8, 4.1, 6.3, 8.0)

exact_log_likelihood <- function(s) {
  seen <- which(!is.na(y))
  covariance <- 100 + s^2 * outer(seen - 1, seen - 1, pmin) + diag(length(seen))
  -0.5 * (log(det(2 * pi * covariance)) + sum(y[seen] * solve(covariance, y[seen])))
}

test_that("the draws are those of the command", {
  files <- file.path(tempdir(), c("walk.bug", "walk.csv", "walk-fit"))
  writeLines(walk, files[1])
  write.csv(data.frame(y = y), files[2], row.names = FALSE)
  arguments <- c("fit", files[1], "--data", files[2], "--monitor", "x", "--seed", "1", "--out", files[3])
  processx::run(system.file("bin", "ssmc", package = "ssmc"), arguments)
  table <- read.csv(file.path(files[3], "draws.csv"), check.names = FALSE)
  fit <- ssmc_fit(walk, list(y = y), monitor = "x", seed = 1)
  expect_equal(as.vector(t(fit$draws$x[, , 4])), table[["x[4]"]], tolerance = 1e-15)
  expect_equal(rownames(summary(fit)), names(table)[-(1:3)])
  expect_equal(as.matrix(coda::as.mcmc.list(fit))[, "s"], table$s, tolerance = 1e-15)
  expect_output(print(fit), "ess_bulk")
  expect_match(readLines(ssmc_report(fit, tempfile())), "<svg", all = FALSE)

  ahead <- summary(ssmc_forecast(fit, horizon = 2, seed = 1))
  expect_lt(abs(ahead["y[10]", "mean"] - summary(fit)["x[8]", "mean"]), 0.4)
  skip_if_not_installed("posterior")
  expect_equal(posterior::as_draws_df(posterior::as_draws(fit))[["x[4]"]], table[["x[4]"]], tolerance = 1e-15)
})

test_that("arrays, factors, data frames and missing values arrive intact", {
  cube <- array(seq_len(24) / 7, 2:4)
  data <- list(
    cube = cube, one = 5, level = factor(c("low", "high"), c("low", "high")),
    frame = data.frame(a = c(TRUE, FALSE), b = c(3L, 4L)), y = c(1, NA)
  )
  model <- function() {
    for (i in 1:2) for (j in 1:3) for (k in 1:4) copy[i, j, k] <- cube[i, j, k] + 0 * m
    picked <- one[1] + 10 * level[2] + 100 * frame[1, 2] + 0 * m
    m ~ dnorm(0, 1)
    for (i in 1:2) y[i] ~ dnorm(m, 1)
  }
  fit <- ssmc_fit(model, data, monitor = c("copy", "picked"), seed = 1)
  expect_identical(fit$draws$copy[1, 1, , , ], cube)
  expect_identical(fit$draws$picked[1, 1], 325)
  expect_lt(abs(mean(fit$draws$m) - 0.5), 0.1)
})

test_that("filters, estimates and forecasts are exact on a linear model", {
  frame <- data.frame(year = 2001:2008, y = y)
  run <- ssmc_filter(walk, frame, params = list(s = 1.5), method = "kalman")
  expect_equal(run$log_likelihood, exact_log_likelihood(1.5))
  expect_identical(run$labels[8], "2008")
  ahead <- summary(ssmc_forecast(walk, frame, horizon = 2, params = list(s = 1.5), method = "kalman"))
  expect_equal(ahead["x[10]", "sd"]^2, run$states$x$sd[8]^2 + 2 * 1.5^2)
  top <- optimize(exact_log_likelihood, c(0.1, 5), maximum = TRUE)
  expect_equal(summary(ssmc_mle(walk, frame, seed = 1))["s", "estimate"], top$maximum, tolerance = 1e-3)
})

test_that("a fit is smoothed, simulated, monitored, checked and compared", {
  fit <- ssmc_fit(walk, list(y = y), seed = 1)
  late <- ssmc_monitor(fit, "x")
  expect_identical(late$draws$s, fit$draws$s)
  expect_equal(ssmc_smooth(fit, seed = 1)$states$x$mean, colMeans(late$draws$x, dims = 2), tolerance = 0.03)
  expect_length(ssmc_simulate(fit, seed = 1)$data$y, 8)
  expect_output(print(ssmc_checks(fit, verbose = FALSE)), "Conflict: none found")

  stiff <- sub("dunif(0, 10)", "dunif(0, 0.01)", walk, fixed = TRUE)
  flat <- suppressWarnings(ssmc_fit(stiff, list(y = y), draws = 50, seed = 1))
  expect_match(suppressWarnings(ssmc_checks(flat, verbose = FALSE))$checks$conflicts, "`y`")
  compare <- function(fits) ssmc_compare(fits, first = 2, draws = 200, seed = 1, verbose = FALSE)
  cautions <- capture_warnings(ranked <- summary(compare(list(flat = flat, walk = fit))))
  expect_identical(rownames(ranked), c("walk", "flat"))
  expect_identical(ranked$difference, ranked$estimate - ranked$estimate[1])
  expect_match(cautions, "^flat: the draws", all = FALSE)
  expect_error(compare(list(flat, fit)), "its own name")
})

test_that("a factor in a forecast's data keeps the numbers that it had in the fit", {
  model <- "for (k in 1:2) { b[k] ~ dnorm(0, 1.0E-6) }
    for (i in 1:n) { y[i] ~ dnorm(b[gear[i]], 1.0E4) }"
  fit <- ssmc_fit(model, data.frame(gear = factor(c("trap", "net"), c("trap", "net")), y = c(10, 20)), seed = 1)
  ahead <- function(data) summary(ssmc_forecast(fit, data, seed = 1))["y[3]", "mean"]
  for (data in list(data.frame(gear = factor("net")), data.frame(gear = "net"), list(gear = factor("net")))) {
    expect_equal(ahead(data), 20, tolerance = 0.001)
  }
  expect_error(ahead(list(gear = factor("rod"))), "`rod` is no level of `gear`")
})

test_that("nimble's code takes its constants apart, and its meaning of a density", {
  # This is all that `nimbleCode` gives.
  code <- quote({
    m ~ T(dnorm(0, sd = width), 0, ) # nolint: T_and_F_symbol_linter.
    y ~ dnorm(m, sd = 1000)
    height <- dnorm(0 * m, 0, 2)
  })
  fit <- ssmc_fit(code, list(y = 0), constants = list(width = 2), monitor = "height", seed = 1)
  expect_lt(abs(mean(fit$draws$m) - 2 * sqrt(2 / pi)), 0.15)
  expect_equal(fit$draws$height[1, 1], dnorm(0, 0, 2))
})

test_that("mistakes are errors, and doubts are warnings", {
  expect_error(ssmc_fit("m ~ dnorm(0, 1)\ny ~ dnrom(m, 1)", list(y = 1)), "dnrom.*model.bug:2", class = "ssmc_error")
  expect_error(ssmc_fit(walk, list(y = y), drawz = 3), "--drawz")
  expect_error(ssmc_fit(walk, list(y = letters)), "`y` is of the class character")
  expect_match(capture_warnings(ssmc_fit(walk, list(y = y), draws = 10, seed = 1)), "too few draws", all = FALSE)
})

test_that("a long run shows its progress, and Ctrl-C stops it and leaves R alive", {
  code <- sprintf(
    "tryCatch(ssmc::ssmc_fit(%s, list(y = %s), draws = 1000, thin = 1e6), interrupt = function(it) cat('stopped '))
     cat(ssmc::ssmc_fit(%1$s, list(y = %2$s))$finished)",
    deparse(gsub("\n", ";", walk)), deparse(y)
  )
  script <- tempfile()
  writeLines(code, script)
  environment <- c("current", R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  r <- processx::process$new(file.path(R.home("bin"), "Rscript"), script, stdout = "|", stderr = "|", env = environment)
  shown <- ""
  while (r$is_alive() && !grepl("%", shown)) {
    r$poll_io(200)
    shown <- paste(shown, r$read_error())
  }
  r$interrupt()
  expect_identical(r$read_all_output(), "stopped TRUE")
})
