\name{ssmc_checks}
\alias{ssmc_checks}
\alias{ssmc_monitor}
\alias{ssmc_compare}
\alias{ssmc_report}
\title{Check, extend, compare and report fits}
\description{
  \code{ssmc_checks} compares the data with what the fitted model would have predicted. \code{ssmc_monitor} adds
  nodes to each draw, with no second fit. \code{ssmc_compare} ranks fits of the same observations by
  cross-validation. \code{ssmc_report} opens or saves the report of a fit.
}
\usage{
ssmc_checks(fit, ..., verbose = TRUE)

ssmc_monitor(fit, names, ..., verbose = TRUE)

ssmc_compare(fits, ..., seed = NULL, verbose = TRUE)

ssmc_report(fit, file = NULL)
}
\arguments{
  \item{fit}{A result of \code{\link{ssmc_fit}} or \code{\link{jags}}.}
  \item{fits}{A list of those, each with a name.}
  \item{names}{The states and other nodes to add.}
  \item{...}{Options of \command{ssmc summary} or \command{ssmc compare}, with \code{_} for \code{-}:
    \code{leave_out = "future"}.}
  \item{seed}{By default it comes from R's generator.}
  \item{verbose}{Whether to show notes.}
  \item{file}{Where to save the report; by default it opens in a browser.}
}
\value{
  The first two give a new fit, as \code{\link{ssmc_fit}} does. That of \code{ssmc_checks} has \code{checks}, and a report
  that pictures them. The \code{summary} of \code{ssmc_compare} has a row for each fit, best first, and its
  \code{models} have WAIC too.
}
\examples{
model <- "rate ~ dgamma(1, 0.1)
  for (i in 1:n) { y[i] ~ dpois(rate) }"
fit <- ssmc_fit(model, list(y = c(0, 0, 0, 9, 0, 12, 0, 0, 7, 0)), seed = 1)
ssmc_checks(fit)$checks$conflicts
}
