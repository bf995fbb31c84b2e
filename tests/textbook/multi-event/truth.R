# Six years. The birds marked in the last have no transitions.
set.seed(8)
first <- rep(1:6, c(35, 15, 8, 5, 4, 3))
moves <- rbind(c(0.85 * c(0.75, 0.25), 0.15), c(0.75 * c(0.4, 0.6), 0.25),
               c(0, 0, 1))
p <- c(0.85, 0.65, 0)
known <- c(0.85, 0.7, 0)
y <- matrix(1, length(first), 6)
for (i in seq_along(first)) {
  z <- sample(2, 1, prob = c(0.6, 0.4))
  for (t in first[i]:6) {
    if (t == first[i] || runif(1) < p[z]) {
      y[i, t] <- if (runif(1) < known[z]) z + 1 else 4
    }
    z <- sample(3, 1, prob = moves[z, ])
  }
}
list(data = list(N = length(first), K = 6, first = first, y = y),
     start = list(z = ifelse(col(y) < first, NA, ifelse(y == 3, 2, 1))))
