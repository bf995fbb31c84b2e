# Writes data.json, and jags-start.json where JAGS needs it, for the models
# named, or for all. Run it in this folder:
#   Rscript simulate.R [NAME ...]
# Each NAME/truth.R sets its seed, and ends with list(data = , start = ).

models <- commandArgs(TRUE)
if (length(models) == 0) models <- dirname(Sys.glob("*/truth.R"))

write_values <- function(values, file) {
  jsonlite::write_json(values, file, auto_unbox = TRUE, na = "null",
                       digits = NA)
}

for (name in models) {
  made <- source(file.path(name, "truth.R"), local = new.env())$value
  write_values(made$data, file.path(name, "data.json"))
  if (!is.null(made$start)) {
    write_values(made$start, file.path(name, "jags-start.json"))
  }
}
