\name{jags}
\alias{jags}
\alias{traceplot}
\alias{plot.ssmc_jags}
\alias{update.ssmc_jags}
\title{Fit a model with the arguments of jagsUI}
\description{
  Takes the arguments of \code{jagsUI::jags}, in their order, and fits the model with ssmc.
  So a script changes only its \code{library} line. \code{update} fits the model again, and gives only the new draws.
}
\usage{
jags(data, inits = NULL, parameters.to.save, model.file, n.chains, n.adapt = NULL,
  n.iter, n.burnin = 0, n.thin = 1, modules = c("glm"), factories = NULL,
  parallel = FALSE, n.cores = NULL, DIC = TRUE, store.data = FALSE,
  codaOnly = FALSE, seed = NULL, bugs.format = FALSE, verbose = TRUE)

\method{update}{ssmc_jags}(object, parameters.to.save = NULL, n.adapt = NULL, n.iter,
  n.thin = NULL, modules = c("glm"), factories = NULL, DIC = NULL,
  codaOnly = FALSE, verbose = TRUE, ...)

traceplot(x, parameters = NULL, ...)

\method{plot}{ssmc_jags}(x, parameters = NULL, ...)
}
\arguments{
  \item{data}{A named list, or the names of objects. A factor gives the numbers of its levels.}
  \item{inits}{None, a function, or a list with a list for each chain. Values for nodes that are summed out,
    or that the data give in part, are ignored.}
  \item{parameters.to.save}{The nodes to report.}
  \item{model.file}{A file, a connection, or a function whose body is the model.}
  \item{n.chains}{The number of chains.}
  \item{n.iter, n.burnin, n.thin}{Each chain keeps \code{(n.iter - n.burnin) / n.thin} draws. It warms up for as long
    as it needs. It is thinned, by \code{n.thin} at most, only if its draws would otherwise be worth few.}
  \item{n.cores}{The most threads to use.}
  \item{store.data}{Whether the result keeps \code{data} and \code{inits}.}
  \item{codaOnly}{Nodes to save and not summarise.}
  \item{seed}{By default it comes from R's generator, so that \code{set.seed} repeats a fit.}
  \item{verbose}{Whether to show notes, and the progress of a long run.}
  \item{n.adapt, modules, factories, parallel, bugs.format}{Not needed, and ignored.}
  \item{DIC}{Ignored. There is no deviance, and to read \code{DIC} or \code{pD} from a result is an error.
    Use \code{\link{ssmc_compare}}.}
  \item{x, object}{A result of \code{jags}.}
  \item{parameters}{The nodes to plot; by default, all.}
  \item{...}{Passed to the plots of the package coda.}
}
\value{
  A list. \code{mean}, \code{sd}, \code{q2.5}, \code{q25}, \code{q50}, \code{q75}, \code{q97.5}, \code{overlap0},
  \code{f}, \code{Rhat} and \code{n.eff} each have an array for each node. \code{Rhat} is the rank-normalised
  split R-hat, and \code{n.eff} the bulk effective sample size. \code{sims.list} has the draws of each node,
  \code{summary} is a matrix, and \code{samples} is a coda \code{mcmc.list}. \code{method} says what was done.
  \code{\link{ssmc_forecast}}, \code{\link{ssmc_checks}} and the other functions for a fit, and \code{posterior::as_draws} take it.
}
\examples{
model <- function() {
  p ~ dbeta(1, 1)
  y ~ dbin(p, n)
}
jags(list(y = 7, n = 20), NULL, "p", model, n.chains = 3, n.iter = 2000)
}
