# The native interface: a function for each command.

ssmc_fit <- function(model, data, constants = NULL, ..., monitor = NULL, inits = NULL, seed = NULL, verbose = TRUE) {
  options <- list(..., monitor = monitor, seed = seed)
  inits <- each_chain(inits, if (is.null(options[["chains"]])) 4 else options[["chains"]])
  call_command("fit", model, list(data, constants), inits, options, verbose)
}

ssmc_mle <- function(model, data, constants = NULL, ..., inits = NULL, seed = NULL, verbose = TRUE) {
  call_command("mle", model, list(data, constants), inits, list(..., seed = seed), verbose)
}

ssmc_filter <- function(model, data, constants = NULL, ..., params = NULL, seed = NULL, verbose = TRUE) {
  call_command("filter", model, list(data, constants), params, list(..., seed = seed), verbose)
}

ssmc_forecast <- function(model, data = NULL, constants = NULL, ..., horizon = NULL, params = NULL, seed = NULL,
                          verbose = TRUE) {
  call_command("forecast", model, list(data, constants), params, list(..., horizon = horizon, seed = seed), verbose)
}

ssmc_smooth <- function(model, data = NULL, constants = NULL, ..., params = NULL, seed = NULL, verbose = TRUE) {
  call_command("smooth", model, list(data, constants), params, list(..., seed = seed), verbose)
}

ssmc_simulate <- function(model, data = NULL, constants = NULL, ..., params = NULL, seed = NULL, verbose = TRUE) {
  call_command("simulate", model, list(data, constants), params, list(..., seed = seed), verbose)
}

ssmc_checks <- function(fit, ..., verbose = TRUE) {
  call_command("summary", NULL, list(), NULL, list(..., checks = TRUE), verbose, fits = list(fit = fit))
}

ssmc_monitor <- function(fit, names, ..., verbose = TRUE) {
  call_command("summary", NULL, list(), NULL, list(..., monitor = names), verbose, fits = list(fit = fit))
}

ssmc_compare <- function(fits, ..., seed = NULL, verbose = TRUE) {
  if (!is.list(fits) || is_fit(fits) || !is_named(fits) || anyDuplicated(names(fits))) {
    stop("give a list in which each fit has its own name, as in `list(walk = a, trend = b)`", call. = FALSE)
  }
  call_command("compare", NULL, list(), NULL, list(..., seed = seed), verbose, fits = fits)
}

ssmc_report <- function(fit, file = NULL) {
  report <- file.path(fit_folder(fit), "report.html")
  if (is.null(file)) {
    utils::browseURL(report)
  } else if (!file.copy(report, file, overwrite = TRUE)) {
    stop(sprintf("cannot write %s", file), call. = FALSE)
  }
  invisible(if (is.null(file)) report else file)
}

is_fit <- function(value) {
  inherits(value, c("ssmc_fit", "ssmc_jags"))
}

fit_folder <- function(fit) {
  if (!is_fit(fit)) {
    stop("give a result of `ssmc_fit` or `jags`", call. = FALSE)
  }
  if (!isTRUE(dir.exists(as.character(fit$out)))) {
    stop("the files of this fit are gone; give `out` to `ssmc_fit` to keep them beyond one session", call. = FALSE)
  }
  fit$out
}

summary.ssmc_result <- function(object, ...) {
  object$summary
}

print.ssmc_result <- function(x, digits = 3, ...) {
  cat(sprintf("ssmc %s, seed %.0f\n", x$command, x$seed))
  writeLines(strwrap(as.character(x$method), exdent = 2))
  if (!is.null(x[["log_likelihood"]])) {
    cat("log-likelihood", format(x[["log_likelihood"]], nsmall = 2), "\n")
  }
  if (!is.null(x[["checks"]])) {
    conflicts <- if (length(x$checks$conflicts) > 0) x$checks$conflicts else "none found"
    writeLines(strwrap(c(paste("Conflict:", conflicts), sprintf("Not checked: %s", x$checks$notes)), exdent = 2))
  }
  if (nrow(x$summary) > 0) {
    print(utils::head(x$summary, 40), digits = digits, ...)
  }
  if (nrow(x$summary) > 40) {
    cat(sprintf("summary() has %d more rows\n", nrow(x$summary) - 40))
  }
  invisible(x)
}
