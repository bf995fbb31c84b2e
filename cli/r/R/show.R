# Reading, printing and plotting the result of `jags`.

# What jagsUI has and this lacks must not pass for NULL.
refuse_absent <- function(name) {
  if (is.character(name) && any(name %in% c("DIC", "pD", "pV", "deviance"))) {
    stop("ssmc gives no deviance or DIC; `ssmc_compare` ranks fits by cross-validation and WAIC", call. = FALSE)
  }
  if (identical(name, "model")) {
    stop("there is no JAGS model behind this result; `update` gives more draws", call. = FALSE)
  }
}

`$.ssmc_jags` <- function(x, name) {
  refuse_absent(name)
  NextMethod()
}

`[[.ssmc_jags` <- function(x, i, ...) {
  refuse_absent(i)
  NextMethod()
}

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
  cat("There is no deviance or DIC. ssmc_checks() checks a fit, and ssmc_compare() ranks several.\n")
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
