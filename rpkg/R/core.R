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

# The Python that the user has chosen, if any, in reticulate's order.
chosen_python <- function() {
  if (reticulate::py_available(initialize = FALSE)) {
    return(reticulate::py_config()$python)
  }
  variable <- choosing_variable()
  if (is.null(variable)) {
    return(NULL)
  }
  named <- path.expand(Sys.getenv(variable))
  python <- if (dir.exists(named)) python_in(named) else named
  if (variable == "RETICULATE_PYTHON_ENV" && !file.exists(python)) {
    python <- python_of_named_environment(named)
  }
  if (!file.exists(python)) {
    stop_setup(
      variable, " names ", quoted(named), ", which does not exist or has no Python. Correct it, ",
      "or unset it and run privlm_install()."
    )
  }
  python
}

# "managed" asks reticulate for a temporary environment, in which nothing can be installed to last.
choosing_variable <- function() {
  Find(
    function(variable) !Sys.getenv(variable) %in% c("", "managed"),
    c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")
  )
}

python_of_named_environment <- function(name) {
  if (reticulate::virtualenv_exists(name)) {
    return(reticulate::virtualenv_python(name))
  }
  tryCatch(reticulate::conda_python(name), error = function(error) "")
}

# How to come to use privlm's own environment.
restart_advice <- function() {
  variable <- choosing_variable()
  paste0(
    "restart R", if (!is.null(variable)) paste(" with", variable, "unset"),
    ", run privlm_install(), and use privlm before anything else that starts Python."
  )
}

own_environment <- function() file.path(tools::R_user_dir("privlm", "data"), "python")

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# reticulate is never left to search, since it may download a Python, and cannot change it later.
start_python <- function() {
  python <- chosen_python()
  if (is.null(python)) {
    python <- python_in(own_environment())
    if (!file.exists(python) || !file.exists(stamp_file())) {
      stop_setup("privlm's Python core is not installed. Run privlm_install(), once.")
    }
    if (!is_own_core_current()) {
      stop_setup("The Python core is from another build of privlm. Run privlm_install() again.")
    }
  }
  # This variable outranks all else in every version of reticulate, as use_python() does not.
  before <- Sys.getenv("RETICULATE_PYTHON", unset = NA)
  on.exit(
    if (is.na(before)) Sys.unsetenv("RETICULATE_PYTHON") else Sys.setenv(RETICULATE_PYTHON = before)
  )
  variable <- choosing_variable()
  Sys.setenv(RETICULATE_PYTHON = python)
  tryCatch(reticulate::py_config(), error = function(error) {
    stop_setup(
      "R cannot start ", quoted(python), ": ", conditionMessage(error), "\nR needs a Python that ",
      "has its shared library (on Debian, install python3-dev). ",
      if (is.null(variable)) "Name" else paste0("Unset ", variable, ", and name"),
      " another with privlm_install(python = ...)."
    )
  })
}

import_core <- function() {
  python <- quoted(reticulate::py_config()$python)
  import <- function(name) {
    tryCatch(reticulate::import(name, convert = FALSE), error = function(error) {
      stop_setup(
        "The Python in use, ", python, ", lacks privlm's core or a part of it (",
        trimws(sub("\n.*", "", conditionMessage(error))), "). ", install_advice()
      )
    })
  }
  reticulate::py_call(import("importlib")$invalidate_caches)
  bridge <- import("privlm._bridge")
  found <- reticulate::py_to_r(reticulate::py_get_attr(import("privlm"), "__version__"))
  if (!identical(found, package_version_text())) {
    stop_setup(
      "This R package is privlm ", package_version_text(), ", but ", python, " has version ",
      found, " of its core. ", install_advice()
    )
  }
  bridge
}

install_advice <- function() {
  python <- reticulate::py_config()$python
  if (has_pip(python)) "Run privlm_install(), then restart R." else no_pip_advice(python)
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
