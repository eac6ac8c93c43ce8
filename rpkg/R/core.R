# Finding the Python core, and calling it.

state <- new.env(parent = emptyenv())

#' Is the Python core ready?
#'
#' Starts Python if it has not started. [privlm_install()] says which Python is used.
#'
#' @return `TRUE` if analyses can run. If not, any analysis gives an error that names the cure.
#' @examples
#' privlm_available()
#' @export
privlm_available <- function() {
  tryCatch(!is.null(core()), privlm_setup_error = function(error) FALSE)
}

core <- function() {
  if (is.null(state$bridge)) {
    start_python()
    state$bridge <- import_core()
  }
  state$bridge
}

# The Python that the user has chosen, if any.
chosen_python <- function() {
  if (reticulate::py_available(initialize = FALSE)) {
    return(reticulate::py_config()$python)
  }
  python <- path.expand(Sys.getenv("RETICULATE_PYTHON"))
  if (!nzchar(python)) {
    return(NULL)
  }
  if (dir.exists(python)) {
    python <- python_in(python)
  }
  if (!file.exists(python)) {
    stop_setup(
      "RETICULATE_PYTHON names ", quoted(python), ", which does not exist. Correct it, or unset ",
      "it and run privlm_install()."
    )
  }
  python
}

own_environment <- function() file.path(tools::R_user_dir("privlm", "data"), "python")

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# reticulate is never left to search, since it may download a Python, and cannot change it later.
start_python <- function() {
  python <- chosen_python()
  is_own <- is.null(python)
  if (is_own) {
    python <- python_in(own_environment())
    if (!file.exists(python) || !file.exists(stamp_file())) {
      stop_setup("privlm's Python core is not installed. Run privlm_install(), once.")
    }
    if (!is_own_core_current()) {
      stop_setup("The Python core is from another build of privlm. Run privlm_install() again.")
    }
  }
  tryCatch(
    {
      if (is_own) reticulate::use_python(python, required = TRUE)
      reticulate::py_config()
    },
    error = function(error) {
      stop_setup(
        "R cannot start ", quoted(python), ": ", conditionMessage(error), "\nR needs a Python ",
        "that has its shared library (on Debian, install python3-dev). Unset RETICULATE_PYTHON ",
        "if it is set, and name another with privlm_install(python = ...)."
      )
    }
  )
}

import_core <- function() {
  python <- quoted(reticulate::py_config()$python)
  import <- function(name) {
    tryCatch(reticulate::import(name, convert = FALSE), error = function(error) {
      stop_setup(
        "The Python in use, ", python, ", lacks privlm's core or a part of it (",
        trimws(sub("\n.*", "", conditionMessage(error))), "). Run privlm_install() to add it."
      )
    })
  }
  reticulate::py_call(import("importlib")$invalidate_caches)
  bridge <- import("privlm._bridge")
  found <- reticulate::py_to_r(reticulate::py_get_attr(import("privlm"), "__version__"))
  if (!identical(found, package_version_text())) {
    stop_setup(
      "This R package is privlm ", package_version_text(), ", but ", python, " has version ",
      found, " of its core. Run privlm_install(), then restart R."
    )
  }
  bridge
}

package_version_text <- function() unname(getNamespaceVersion("privlm"))

# The core's answer as a Python object. Warnings in `heard` are not repeated.
ask_core <- function(action, arguments, heard = character()) {
  reply <- core()$call(action, arguments)
  part <- function(name) reticulate::py_to_r(reply$get(name))
  warnings <- as.character(unlist(part("warnings")))
  error <- part("error")
  if (!is.null(error)) {
    stop_classed(error$class, error$message)
  }
  if (!is.null(part("interrupted"))) {
    signal_interrupt()
  }
  for (message in setdiff(warnings, heard)) {
    warn_classed(message)
  }
  list(value = reply$get("value"), warnings = warnings)
}

call_core <- function(action, arguments, heard = character()) {
  # First, or py_to_r() would start a Python of its own choice.
  reply <- ask_core(action, arguments, heard)
  from_core(reticulate::py_to_r(reply$value))
}

# Builds the R value that the core's tags describe.
from_core <- function(sent) {
  if (!is.list(sent)) {
    return(sent)
  }
  values <- sent$values
  switch(sent$type,
    character = as.character(unlist(values)),
    logical = as.logical(unlist(values)),
    double = stats::setNames(read_doubles(values), from_core(sent$names)),
    matrix = {
      names <- from_core(sent$names)
      matrix(read_doubles(values), length(names), length(names), dimnames = list(names, names))
    },
    list = stats::setNames(lapply(values, from_core), unlist(sent$names)),
    data.frame = list2DF(stats::setNames(lapply(values, from_core), unlist(sent$names)))
  )
}

read_doubles <- function(bytes) readBin(bytes, "double", length(bytes) %/% 8)
