# Forty districts of 60 to 300 electors.
set.seed(15)
n <- 40
electors <- sample(60:300, n, replace = TRUE)
young <- round(electors * runif(n, 0.1, 0.8))
old <- electors - young
income <- round(rnorm(n), 2)
votes <- rbinom(n, young, plogis(-0.4 + 0.3 * income)) +
  rbinom(n, old, plogis(0.9 + 0.3 * income))
share <- round(votes * young / electors)
list(data = list(n = n, young = young, old = old, income = income,
                 votes = votes),
     start = list(young.votes = share, old.votes = votes - share))
