# The arguments that lie beside the formula: the family, and those that lm() takes unquoted.

beside_roles <- c("unit", "weights", "subset", "offset")

as_family <- function(frame) {
  if (!exists("family", frame, inherits = FALSE)) {
    return(list(family = "gaussian"))
  }
  family <- tryCatch(frame$family, error = function(error) {
    stop_input("family must be binomial, poisson or gaussian: ", conditionMessage(error))
  })
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) family)
  }
  if (inherits(family, "family")) {
    return(list(family = as_required(family$family), link = as_scalar(family$link)))
  }
  if (is.data.frame(family)) {
    stop_input("The second argument is the family, as in glm(). Write family = and data =.")
  }
  list(family = as_scalar(family))
}

as_written <- function(role, frame) {
  if (exists(role, frame, inherits = FALSE)) do.call(substitute, list(as.name(role), frame))
}

# What reads `columns` goes as text, for the core to evaluate row by row. The rest go as vectors.
beside_arguments <- function(frame, columns) {
  beside <- list()
  for (role in beside_roles) {
    written <- without_tilde(as_written(role, frame))
    value <- if (reads_columns(written, columns)) {
      expression_text(written)
    } else if (!is.null(written)) {
      evaluated(role, written, frame)
    }
    if (is_string(value)) {
      refuse_pasted_values(role, written, value)
      beside$texts[[role]] <- enc2utf8(as.vector(value))
    } else if (!is.null(value)) {
      beside$vectors[[role]] <- send_vector(value, vector_name(written, role))
    }
  }
  lapply(beside, as.list)
}

# bquote() can paste a whole vector, such as persons' identifiers, into text that is published.
refuse_pasted_values <- function(role, written, text) {
  if (!is_typed(written) && nchar(text) > longest_data_expression) {
    stop_input(
      role, " has many values pasted into it, and its text is published with the result. Give ",
      "one value for each row instead, as in subset = d$id %in% keep."
    )
  }
}

# survey and fixest write `weights = ~w`. The core would read that tilde as Python's "not".
without_tilde <- function(written) {
  is_one_sided <- is.call(written) && identical(written[[1]], quote(`~`)) && length(written) == 2
  if (is_one_sided) written[[2]] else written
}

reads_columns <- function(written, columns) {
  is.language(written) && !any(c("$", "[[", "[") %in% all.names(written)) &&
    any(all.vars(written) %in% columns)
}

expression_text <- function(written) {
  if (is.symbol(written)) {
    return(as.character(written))
  }
  paste(trimws(deparse(written, width.cutoff = 500, backtick = TRUE)), collapse = " ")
}

# A name that is neither a column nor a vector goes on as text, for the core to suggest a column.
evaluated <- function(role, written, frame) {
  value <- tryCatch(get(role, frame), error = function(error) error)
  refuse_missing_element(role, written, value)
  if (is.null(value) || is.atomic(value)) {
    return(value)
  }
  if (class(value)[[1]] %in% c("name", "call", "(", "formula")) {
    return(expression_text(without_tilde(value)))
  }
  if (is.symbol(written) || inherits(value, "error")) {
    return(expression_text(written))
  }
  stop_input(role, " must name a column, or have one value for each row; got ", type_of(value), ".")
}

# Taken as absent, a misspelt d$id would protect rows in place of persons.
refuse_missing_element <- function(role, written, value) {
  if (is.null(value) && is.call(written) && deparse1(written[[1]]) %in% c("$", "[[")) {
    stop_input(role, " is NULL. Check the spelling of its column, or leave it out.")
  }
}

# `d$id` is called id, so that it matches a budget for that unit.
vector_name <- function(written, role) {
  is_element <- is.call(written) && identical(written[[1]], quote(`$`))
  if (is_element) as.character(written[[3]]) else role
}
