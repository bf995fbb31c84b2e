# Forty polls by four houses, in the fifteen weeks before an election.
set.seed(5)
weeks <- 16
polls <- 40
x <- cbind(0, -0.1 + cumsum(rnorm(weeks, 0, 0.1)),
           -0.8 + cumsum(rnorm(weeks, 0, 0.1)))
house <- cbind(0, scale(matrix(rnorm(8, 0, 0.2), 4), scale = FALSE))
week <- sort(sample(weeks - 1, polls, replace = TRUE))
pollster <- sample(4, polls, replace = TRUE)
n <- sample(c(500, 800, 1000, 1200), polls, replace = TRUE)
odds <- exp(x[week, ] + house[pollster, ])
y <- t(vapply(seq_len(polls), function(i) {
  rmultinom(1, n[i], rgamma(3, 250 * odds[i, ] / sum(odds[i, ])))
}, numeric(3)))
list(data = list(n.polls = polls, T = weeks, K = 3, H = 4, week = week,
                 pollster = pollster, n = n, y = y))
