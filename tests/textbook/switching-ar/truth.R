# Quarterly growth in per cent.
set.seed(14)
n <- 150
s <- 2
for (t in 2:n) {
  stays <- runif(1) < c(0.75, 0.92)[s[t - 1]]
  s[t] <- if (stays) s[t - 1] else 3 - s[t - 1]
}
y <- c(-1, 1.1)[s] + as.vector(arima.sim(list(ar = 0.3), n, sd = 0.6))
list(data = list(T = n, y = round(y, 2)),
     start = list(mu0 = c(-1, 1), s = ifelse(y < 0, 1, 2)))
