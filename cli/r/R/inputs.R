# Models and data, as the command takes them.

# The lines of a block of code, with every digit of its numbers.
model_text <- function(code) {
  if (!(is.call(code) && identical(code[[1]], as.name("{")))) {
    code <- call("{", code)
  }
  lines <- deparse(code, width.cutoff = 500L, control = "digits17")
  # R cannot parse `x ~ dnorm(0, 1) T(0, )`, so functions have `%_%` before the `T`.
  paste("model", gsub("%_%", " ", paste(lines, collapse = "\n"), fixed = TRUE))
}

model_source <- function(model) {
  if (is.function(model)) {
    return(list(text = model_text(body(model))))
  }
  if (is.call(model)) {
    return(list(text = model_text(model)))
  }
  if (inherits(model, "connection")) {
    return(list(text = paste(readLines(model, warn = FALSE), collapse = "\n")))
  }
  if (!is.character(model) || length(model) == 0) {
    stop("give the model as a file, text, a connection, a function or nimble's code", call. = FALSE)
  }
  is_text <- length(model) > 1 || (!file.exists(model) && grepl("\n|<-|.~.*\\(", model))
  if (is_text) list(text = paste(model, collapse = "\n")) else list(path = path.expand(model))
}

# The numbers of a request, which travel beside its JSON.
new_block <- function() {
  block <- new.env()
  block$parts <- list()
  block$length <- 0
  block$levels <- stats::setNames(list(), character())
  block
}

# A factor gives the numbers of its levels. A single number is a vector of one, and the model says which it needs.
add_array <- function(block, value, name) {
  if (is.data.frame(value)) {
    value <- data.matrix(value)
  }
  if (!(is.numeric(value) || is.logical(value) || is.factor(value))) {
    stop(sprintf("`%s` is of the class %s, and not numbers", name, class(value)[1]), call. = FALSE)
  }
  if (is.factor(value)) {
    block$levels[[name]] <- levels(value)
  }
  shape <- if (is.null(dim(value))) length(value) else dim(value)
  mark <- list(`$array` = I(c(block$length, shape)))
  block$parts <- c(block$parts, list(as.vector(aperm(array(as.double(value), shape)))))
  block$length <- block$length + length(value)
  mark
}

is_named <- function(values) {
  length(values) == 0 || (!is.null(names(values)) && all(nzchar(names(values))))
}

add_values <- function(block, values) {
  if (!is.list(values) || !is_named(values)) {
    stop("give a list in which each value has a name, a data frame or a file", call. = FALSE)
  }
  values <- values[!startsWith(as.character(names(values)), ".RNG.") & !vapply(values, is.null, NA)]
  marks <- Map(function(value, name) add_array(block, value, name), values, names(values))
  stats::setNames(marks, as.character(names(values)))
}

add_column <- function(block, column, name) {
  is_numbers <- is.numeric(column) || is.logical(column) || is.factor(column)
  if (!is.null(dim(column)) && length(column) != NROW(column)) {
    stop(sprintf("the column `%s` is a matrix; give the data as a list", name), call. = FALSE)
  }
  dim(column) <- NULL
  list(name, if (is_numbers) add_array(block, column, name) else I(as.character(column)))
}

data_source <- function(block, data) {
  if (is.character(data) && length(data) == 1) {
    list(path = path.expand(data))
  } else if (is.data.frame(data)) {
    list(table = unname(Map(function(column, name) add_column(block, column, name), data, names(data))))
  } else {
    list(values = add_values(block, data))
  }
}

# Values may also be a list with a set for each chain.
params_source <- function(block, params) {
  is_sets <- is.list(params) && length(params) > 0 && all(vapply(params, is.list, NA)) && is.null(names(params))
  if (is_sets) list(values = lapply(params, add_values, block = block)) else data_source(block, params)
}

# Whatever a function gives for each of so many chains. It may take the chain's number.
each_chain <- function(inits, chains) {
  if (!is.function(inits)) {
    return(inits)
  }
  lapply(seq_len(chains), function(chain) if ("chain" %in% names(formals(inits))) inits(chain = chain) else inits())
}
