# Runs the command, and passes on what it has to say.

command_path <- function() {
  system.file("bin", "ssmc", package = "ssmc", mustWork = TRUE)
}

write_request <- function(request, block) {
  folder <- request$folder
  text <- jsonlite::toJSON(request, auto_unbox = TRUE, null = "null", na = "null", digits = I(17))
  writeLines(enc2utf8(text), file.path(folder, "request.json"), useBytes = TRUE)
  writeBin(as.double(unlist(block$parts)), file.path(folder, "request.bin"), endian = "little")
}

# Puts the arrays in place, with the first index fastest, and makes vectors of lists of text.
restore <- function(value, numbers) {
  if (!is.list(value)) {
    return(value)
  }
  if (!identical(names(value), "$array")) {
    is_text <- is.null(names(value)) && all(vapply(value, is.character, NA))
    return(if (is_text) as.character(value) else lapply(value, restore, numbers))
  }
  mark <- unlist(value, use.names = FALSE)
  shape <- mark[-1]
  cells <- numbers[mark[1] + seq_len(prod(shape))]
  cells[is.na(cells)] <- NA
  if (length(shape) < 2) cells else aperm(array(cells, rev(shape)))
}

read_reply <- function(folder) {
  path <- file.path(folder, "reply.bin")
  numbers <- readBin(path, "double", file.size(path) / 8, endian = "little")
  restore(jsonlite::read_json(file.path(folder, "reply.json")), numbers)
}

# Gives the progress bar, if there is one yet.
show_event <- function(event, bar) {
  if (!is.null(event$note)) {
    message(event$note)
  }
  if (!is.null(event$progress)) {
    bar <- if (is.null(bar)) utils::txtProgressBar(style = 3, file = stderr()) else bar
    utils::setTxtProgressBar(bar, event$progress)
  }
  bar
}

# Gives the warnings once the process has ended.
watch <- function(process, verbose) {
  cautions <- character()
  bar <- NULL
  on.exit(if (!is.null(bar)) close(bar))
  while (process$is_incomplete_output()) {
    process$poll_io(200)
    for (event in lapply(process$read_output_lines(), jsonlite::parse_json)) {
      cautions <- c(cautions, event$warning)
      bar <- if (verbose) show_event(event, bar)
    }
  }
  process$wait()
  cautions
}

# After Ctrl-C, a fit has a moment to save itself.
halt <- function(process, command) {
  if (process$is_alive() && command == "fit") {
    process$interrupt()
    process$wait(10000)
  }
  process$kill()
}

as_table <- function(table) {
  values <- matrix(as.double(table$values), length(table$rows), dimnames = list(table$rows, table$columns))
  as.data.frame(values)
}

# The seed of `summary` is the fit's.
completed_options <- function(options, command, model) {
  if (!is_named(options)) {
    stop("each option needs a name, as in `particles = 1000`", call. = FALSE)
  }
  if (is.call(model) && is.null(options[["dialect"]])) {
    options$dialect <- "nimble"
  }
  if (is.null(options[["seed"]]) && command != "summary") {
    options$seed <- sample.int(1e9, 1)
  }
  paths <- intersect(names(Filter(is.character, options)), c("out", "functions"))
  options[paths] <- lapply(options[paths], path.expand)
  options
}

# `fits` are the results that it starts from, under the names that messages give them.
call_command <- function(command, model, data, params, options, verbose, wishes = NULL, fits = list()) {
  if (is_fit(model) && command %in% c("smooth", "forecast", "simulate")) {
    fits <- list(fit = model)
    options$from <- fit_folder(model)
    model <- NULL
  }
  options <- completed_options(options, command, model)
  block <- new_block()
  request <- list(
    command = command,
    folder = tempfile("ssmc-"),
    model = if (!is.null(model)) model_source(model),
    data = lapply(Filter(Negate(is.null), data), data_source, block = block),
    params = if (length(params) > 0) params_source(block, params),
    wishes = I(as.character(wishes)),
    fits = if (is.null(options[["from"]])) unname(Map(c, names(fits), lapply(fits, fit_folder))) else list(),
    options = options
  )
  request$factors <- list(given = lapply(block$levels, I), fitted = if (length(fits) > 0) lapply(fits[[1]]$levels, I))
  dir.create(request$folder)
  write_request(request, block)
  log <- file.path(request$folder, "log")
  process <- processx::process$new(command_path(), c("__call", request$folder), stdout = "|", stderr = log)
  kept <- FALSE
  on.exit({
    halt(process, command)
    if (!kept) unlink(request$folder, recursive = TRUE)
  })
  for (caution in watch(process, verbose)) {
    warning(warningCondition(caution, class = "ssmc_warning"))
  }
  if (process$get_exit_status() != 0) {
    stop(paste(c("the ssmc command failed", readLines(log)), collapse = "\n"), call. = FALSE)
  }
  reply <- read_reply(request$folder)
  if (!is.null(reply$error)) {
    stop(errorCondition(reply$error, diagnostics = reply$diagnostics, class = "ssmc_error"))
  }
  kept <- reply$result$command == "fit"
  unlink(file.path(request$folder, c("request.bin", "reply.bin")))
  reply$result$summary <- as_table(reply$result$summary)
  structure(reply$result, class = c(paste0("ssmc_", reply$result$command), "ssmc_result"))
}
