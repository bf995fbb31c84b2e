\name{ssmc_fit}
\alias{ssmc_fit}
\alias{ssmc_mle}
\alias{ssmc_filter}
\alias{ssmc_forecast}
\alias{ssmc_smooth}
\alias{ssmc_simulate}
\title{Fit, filter and forecast a BUGS model}
\description{
  \code{ssmc_fit} gives the posterior, and runs until it has enough draws. \code{ssmc_mle} gives maximum likelihood
  estimates. \code{ssmc_filter} gives the log-likelihood, and the states given the observations so far.
  \code{ssmc_forecast} gives the states and observations ahead, \code{ssmc_smooth} the states given all the observations,
  and \code{ssmc_simulate} new data. Each runs the \command{ssmc} command of its name, and gives the same numbers for
  the same seed.
}
\usage{
ssmc_fit(model, data, constants = NULL, ..., monitor = NULL, inits = NULL,
  seed = NULL, verbose = TRUE)

ssmc_mle(model, data, constants = NULL, ..., inits = NULL, seed = NULL, verbose = TRUE)

ssmc_filter(model, data, constants = NULL, ..., params = NULL, seed = NULL,
  verbose = TRUE)

ssmc_forecast(model, data = NULL, constants = NULL, ..., horizon = NULL,
  params = NULL, seed = NULL, verbose = TRUE)

ssmc_smooth(model, data = NULL, constants = NULL, ..., params = NULL,
  seed = NULL, verbose = TRUE)

ssmc_simulate(model, data = NULL, constants = NULL, ..., params = NULL,
  seed = NULL, verbose = TRUE)
}
\arguments{
  \item{model}{A file, text, a connection, a function whose body is the model, or the result of \code{nimbleCode}.
    The last three also take a fit, and then average over its draws.}
  \item{data, constants}{Each is a named list, a data frame or a file. \code{NA} is missing, and a factor gives the
    numbers of its levels. After a fit, they hold only the future values of the covariates.}
  \item{...}{Options of the command, with \code{_} for \code{-}: \code{ess = 2000}, \code{particles = 1000}.
    \code{out} names a folder in which the results outlast the session.}
  \item{monitor}{The states and other nodes to keep beside the parameters.}
  \item{inits}{Starting values, which are not needed: a list, a list for each chain, or for a fit a function.}
  \item{params}{The values of the parameters.}
  \item{horizon}{The number of steps ahead.}
  \item{seed}{By default it comes from R's generator, so that \code{set.seed} repeats a run.}
  \item{verbose}{Whether to show notes, and the progress of a long run.}
}
\value{
  A list with the members of the command's JSON. \code{summary} gives a data frame. A fit's \code{draws} have an
  array for each node, indexed by chain, draw and then its own indices. \code{posterior::as_draws} and
  \code{coda::as.mcmc.list} convert it.

  A mistake is an error of the class \code{ssmc_error}, and a reason to doubt a result is a warning of the class
  \code{ssmc_warning}.
}
\seealso{\code{\link{ssmc_checks}}, \code{\link{jags}}}
\examples{
model <- "model {
  s ~ dunif(0, 10)
  x[1] ~ dnorm(0, 0.01)
  for (t in 2:T) { x[t] ~ dnorm(x[t - 1], 1 / s^2) }
  for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
}"
fit <- ssmc_fit(model, list(y = c(0.3, 1.9, 2.2, NA, 4.8, 4.1, 6.3, 8.0)), seed = 1)
summary(fit)
}
