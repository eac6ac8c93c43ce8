# Arguments in a form that reticulate cannot corrupt. The core checks them, so that both languages
# accept the same values.

unusable <- function(value) list(shown = shown(value))

as_scalar <- function(value) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is_string(value)) {
    return(enc2utf8(as.vector(value)))
  }
  if (is.numeric(value) && length(value) == 1 && is.finite(value)) {
    return(as.double(value))
  }
  unusable(value)
}

as_required <- function(value) if (is.null(value)) unusable(value) else as_scalar(value)

as_flag <- function(value) {
  if (isTRUE(value) || isFALSE(value)) as.vector(value) else unusable(value)
}

as_mapping <- function(values, convert) {
  list(names = as_names(names(values)), values = unname(lapply(values, convert)))
}

is_named_list <- function(value) {
  names <- names(value)
  is.list(value) && !is.null(names) && all(nzchar(names)) && !anyDuplicated(names)
}

as_bounds <- function(bounds) {
  as_pair <- function(pair) {
    if (inherits(pair, c("Date", "POSIXt"))) pair <- as.double(pair)
    if (is.numeric(pair) && length(pair) == 2) as.list(as.double(pair)) else unusable(pair)
  }
  if (length(bounds) == 0) {
    return(NULL)
  }
  if (is_named_list(bounds)) as_mapping(bounds, as_pair) else as_pair(bounds)
}

as_levels <- function(levels) {
  as_level_list <- function(given) {
    if (!is.atomic(given) || is.null(given)) {
      return(unusable(given))
    }
    given <- as.vector(given[!is.na(given)])
    if (is.character(given)) as_names(given) else as.list(given)
  }
  if (length(levels) == 0) {
    return(NULL)
  }
  if (is_named_list(levels)) as_mapping(levels, as_level_list) else unusable(levels)
}

# One name cannot be told from a list of one, so only the three modes are special.
is_mode <- function(terms) {
  is_string(terms) && !inherits(terms, "AsIs") && terms %in% c("auto", "all", "select")
}

as_terms <- function(terms) {
  if (is_mode(terms)) {
    return(as.vector(terms))
  }
  if (is.character(terms) || is.numeric(terms) || identical(class(terms), "list")) {
    return(unname(lapply(unclass(terms), as_required)))
  }
  unusable(terms)
}

as_method <- function(method) {
  if (inherits(method, "privlm_paper")) paper_constants(method) else as_required(method)
}

as_budget <- function(budget) {
  if (!is.null(budget) && !inherits(budget, "privlm_budget")) {
    stop_input(
      "budget must be made by privlm_budget(epsilon, delta), and is a total for several calls; ",
      "got ", shown(budget), ". The budget of this call alone is epsilon."
    )
  }
  unclass(budget)
}

as_path <- function(path) {
  if (!is_string(path) || !nzchar(path)) {
    stop_input("path must be a file name; got ", shown(path), ".")
  }
  enc2utf8(path.expand(as.vector(path)))
}
