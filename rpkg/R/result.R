# A result is a plain list, which saveRDS() may keep for years. Its elements may be added to, but
# changing one needs a new format version, and a way to read the old.

format_version <- 2L

# Each is also the class of its result.
function_names <- c(fit = "privlm", estimate = "privlm_estimate", select = "privlm_select")

new_result <- function(fields, call) {
  fields <- c(fields, list(call = call, format.version = format_version))
  is_glm <- fields$analysis == "fit" && fields$family$family != "gaussian"
  class <- c(if (is_glm) "privglm", function_names[[fields$analysis]], "privlm_result")
  structure(fields, class = class)
}

# Version 1 held linear models of single rows, and counted nothing. See also described_part().
upgraded <- function(result) {
  check_format(result)
  if (result$format.version == 1) {
    added <- list(
      complete = NaN, limited = NaN, family = list(family = "gaussian", link = "identity"),
      event = NULL, unit = NULL, absorbed = character()
    )
    result[names(added)] <- added
    result$privacy$unit <- "one row"
  }
  result
}

# What version 1 did not keep in the list, the core can work out from the JSON that it did keep.
described_part <- function(result, name) {
  if (result$format.version == 1) {
    result <- call_core("describe", list(stored = result$json))
  }
  result[[name]]
}

check_format <- function(result) {
  version <- result[["format.version"]]
  if (!is.numeric(version) || length(version) != 1 || is.na(version)) {
    stop_input("This result is damaged: it has no format version. Restore it from a copy.")
  }
  if (version > format_version) {
    stop_input(
      "This result was made by a newer privlm, in format version ", version, "; this one reads ",
      "up to version ", format_version, ". Upgrade privlm."
    )
  }
}

#' Save and load results, for R or Python
#'
#' `privlm_save()` writes the JSON file that Python's `privlm.load` opens, and `privlm_load()`
#' opens one from either language, running no code in it. The file holds no rows, and replaces an
#' older one in a single step. Both need the Python core.
#'
#' Within R, [saveRDS()] serves too. A result read back by [readRDS()] needs Python only for
#' [predict()][predict.privlm], `emmeans()`, [privlm_table()] and `privlm_save()`.
#'
#' @param result A result of [privlm()], [privlm_estimate()] or [privlm_select()].
#' @param path A file name.
#' @return `privlm_save()` returns `path`, invisibly. `privlm_load()` returns the result, without
#'   its call.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' path <- tempfile(fileext = ".json")
#' privlm_save(privlm(y ~ a, d, epsilon = 1), path)
#' privlm_load(path)
#' @export
privlm_save <- function(result, path) {
  if (!inherits(result, "privlm_result")) {
    stop_input("result must be a result of privlm; got ", type_of(result), ".")
  }
  check_format(result)
  call_core("save", list(stored = result$json, path = as_path(path)))
  invisible(path)
}

#' @rdname privlm_save
#' @export
privlm_load <- function(path) {
  new_result(call_core("load", list(path = as_path(path))), call = NULL)
}
