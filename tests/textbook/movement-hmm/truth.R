# Two hundred steps, of which three have no length.
set.seed(9)
n <- 200
state <- 1
for (t in 2:n) {
  stays <- runif(1) < c(0.88, 0.82)[state[t - 1]]
  state[t] <- if (stays) state[t - 1] else 3 - state[t - 1]
}
len <- signif(rweibull(n, c(1.1, 1.8)[state], c(0.4, 2.5)[state]), 3)
len[c(40, 41, 133)] <- NA
turn <- rcauchy(n, c(pi, 0)[state], -log(c(0.35, 0.7))[state])
turn <- round((turn + pi) %% (2 * pi) - pi, 3)
list(data = list(n = n, len = len, turn = turn,
                 ones = rep(1, n), C = 500, alpha = c(1, 1),
                 delta = c(0.5, 0.5)),
     start = list(scale = c(0.5, NA), extra = 2, shape = c(1, 1),
                  state = ifelse(is.na(len) | len < 1, 1, 2)))
