#' Install the Python core
#'
#' privlm computes in Python. This package carries the source of that core; `privlm_install()`
#' installs it, with its dependencies from the Python Package Index. Run it once, and again after
#' you update privlm. You need Python 3.11 or newer on the machine, but need not know it.
#'
#' The core goes where privlm will look for it, which is the first of:
#' 1. the Python that reticulate has already started in this session;
#' 2. the Python named by the environment variable `RETICULATE_PYTHON`, or else by
#'    `RETICULATE_PYTHON_ENV`. The value `managed` names none;
#' 3. an environment of privlm's own, which is created under `tools::R_user_dir("privlm")`.
#'
#' @param python The Python from which to create privlm's own environment. By default, the first
#'   suitable one on the `PATH`.
#' @return The path of the Python that now has the core, invisibly.
#' @examples
#' \dontrun{
#' privlm_install()
#' }
#' @export
privlm_install <- function(python = NULL) {
  source <- copy_of_core()
  on.exit(unlink(source, recursive = TRUE))
  target <- chosen_python()
  if (is.null(target)) {
    target <- create_environment(python)
  } else if (!is.null(python)) {
    stop_setup(
      "This session already uses ", quoted(target), ". Leave out python to install there, or ",
      restart_advice()
    )
  } else if (!is_suitable(target)) {
    stop_setup(quoted(target), " is not Python 3.11 or newer. To use another, ", restart_advice())
  } else if (!has_pip(target)) {
    stop_setup("Cannot install into ", quoted(target), ". ", no_pip_advice(target))
  }
  message("Installing privlm's core for ", target, ". This may take a few minutes.")
  pip <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
  run_python(
    target, c(pip, paste0(source, "[r]")),
    "pip could not install the core; see its words above. It needs the network, and the right ",
    "to write to that Python.",
    if (!startsWith(target, own_environment())) {
      paste(" For an environment of privlm's own,", restart_advice())
    }
  )
  if (startsWith(target, own_environment())) {
    writeLines(core_fingerprint(), stamp_file())
  }
  started <- reticulate::py_available(initialize = FALSE)
  message("privlm is ready", if (started) " once you restart R", ".")
  invisible(target)
}

has_pip <- function(python) is_suitable(python, "import pip")

no_pip_advice <- function(python) {
  paste(
    "It has no pip, as is usual where uv or reticulate made the environment. If it is yours to",
    "keep, run", quoted(paste(python, "-m ensurepip")), "and then privlm_install(). Otherwise",
    restart_advice()
  )
}

bundled_core <- function() system.file("core", package = "privlm", mustWork = TRUE)

core_files <- function() {
  files <- list.files(bundled_core(), recursive = TRUE)
  sort(grep("__pycache__", files, fixed = TRUE, invert = TRUE, value = TRUE), method = "radix")
}

# pip builds inside the source folder, and R's library may be read-only.
copy_of_core <- function() {
  files <- core_files()
  if (!"python/privlm/__init__.py" %in% files) {
    stop_setup(
      "This copy of privlm lacks the source of its core, which rpkg/inst/core reaches by symbolic ",
      "links. Install it from a tarball, or from a whole checkout that keeps such links."
    )
  }
  folder <- tempfile("privlm-core-")
  for (inner in unique(dirname(file.path(folder, files)))) {
    dir.create(inner, recursive = TRUE, showWarnings = FALSE)
  }
  file.copy(file.path(bundled_core(), files), file.path(folder, files), copy.mode = FALSE)
  folder
}

# Two builds from git may share a version number, so privlm's own environment records its source.
core_fingerprint <- function() {
  files <- grep("[.](py|toml)$", core_files(), value = TRUE)
  paste(tools::md5sum(file.path(bundled_core(), files)), files)
}

stamp_file <- function() file.path(own_environment(), "privlm-source.md5")

is_own_core_current <- function() identical(readLines(stamp_file()), core_fingerprint())

create_environment <- function(python) {
  target <- python_in(own_environment())
  if (is.null(python) && has_pip(target)) {
    return(target)
  }
  base <- base_python(python)
  message("Creating a Python environment in ", own_environment())
  run_python(
    base, c("-m", "venv", "--clear", own_environment()),
    "Python could not create an environment. On Debian and Ubuntu, install python3-venv first."
  )
  target
}

base_python <- function(python) {
  if (!is.null(python) && !is_string(python)) {
    stop_input("python must be the path of a Python; got ", shown(python), ".")
  }
  names <- c("python3", paste0("python3.", 14:11), "python")
  candidates <- if (is.null(python)) Sys.which(names) else path.expand(python)
  found <- Find(is_suitable, unname(candidates))
  if (is.null(found)) {
    stop_setup(
      "Found no Python 3.11 or newer", if (!is.null(python)) paste(" at", quoted(python)),
      ". Install one (on Debian: python3-venv and python3-dev), or give its path as ",
      "privlm_install(python = ...)."
    )
  }
  found
}

is_suitable <- function(python, also = "pass") {
  code <- paste0(also, "; import sys; sys.exit(sys.version_info < (3, 11))")
  nzchar(python) && is.null(attr(python_output(python, c("-c", code)), "status"))
}

run_python <- function(python, arguments, ...) {
  output <- python_output(python, arguments)
  if (!is.null(attr(output, "status"))) {
    # R cuts a long error short, and the cause is at the end.
    message(paste(utils::tail(output, 15), collapse = "\n"))
    stop_setup(...)
  }
}

python_output <- function(python, arguments) {
  # R puts the system's libraries first, where a Python built apart would find another's libpython.
  path <- Sys.getenv("LD_LIBRARY_PATH")
  if (nzchar(path)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = path))
    folders <- strsplit(path, ":", fixed = TRUE)[[1]]
    is_system <- grepl("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders)
    Sys.setenv(LD_LIBRARY_PATH = paste(folders[!is_system], collapse = ":"))
  }
  tryCatch(
    suppressWarnings(system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE)),
    error = function(error) structure(conditionMessage(error), status = 127L)
  )
}
