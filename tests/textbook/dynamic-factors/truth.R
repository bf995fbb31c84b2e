# Six series. One begins late, and a few other values are missing.
set.seed(2)
n <- 60
factors <- cbind(arima.sim(list(ar = 0.7), n), arima.sim(list(ar = 0.4), n))
loadings <- cbind(c(0.9, 0.2, 0.7, -0.5, 0.6, 0.1),
                  c(0, 0.9, -0.4, 0.5, 0.4, 0.7))
noise <- matrix(rnorm(6 * n, 0, c(0.5, 0.5, 0.6, 0.7, 0.5, 0.6)), 6)
y <- round(t(c(1, 0, -1, 2, 0.5, 0) + loadings %*% t(factors) + noise), 2)
y[1:10, 6] <- NA
y[sample(length(y), 10)] <- NA
list(data = list(T = n, P = 6, K = 2, y = y),
     start = list(lambda = rbind(c(1, NA), c(0, 1), matrix(0, 4, 2)),
                  f = ifelse(is.na(y), 0, round(scale(y), 1))[, 1:2]))
