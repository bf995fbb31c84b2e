# Printing and plotting the result of `jags`.

summary.ssmc_jags <- function(object, ...) {
  object$summary
}

print.ssmc_jags <- function(x, digits = 3, ...) {
  info <- x$mcmc.info
  cat(sprintf(
    "ssmc: %d chains of %d draws, in %.1f seconds, with the seed %.0f.\n",
    info$n.chains, info$n.samples %/% info$n.chains, 60 * info$elapsed.mins, x$seed
  ))
  writeLines(c(strwrap(x$method, exdent = 2), ""))
  print(round(x$summary[, c("mean", "sd", "2.5%", "50%", "97.5%", "f", "Rhat", "n.eff"), drop = FALSE], digits))
  cat("\nf is the share of the draws that have the sign of the mean.\n")
  writeLines(strwrap(sprintf("Warning: %s", x$warnings), exdent = 2))
  invisible(x)
}

chosen_samples <- function(x, parameters) {
  elements <- coda::varnames(x$samples)
  wanted <- is.null(parameters) | elements %in% parameters | sub("\\[.*", "", elements) %in% parameters
  if (!any(wanted)) {
    stop("`parameters` names nothing that was saved", call. = FALSE)
  }
  x$samples[, wanted, drop = FALSE]
}

plot.ssmc_jags <- function(x, parameters = NULL, ...) {
  graphics::plot(chosen_samples(x, parameters), ...)
}

traceplot <- function(x, parameters = NULL, ...) {
  if (!inherits(x, "ssmc_jags")) {
    return(coda::traceplot(x, ...))
  }
  graphics::plot(chosen_samples(x, parameters), density = FALSE, ...)
}
