# Conditions carry no call, because one made by do.call() holds the data.

stop_classed <- function(class, ...) {
  stop(errorCondition(paste0(...), class = unique(c(class, "privlm_error"))))
}

stop_input <- function(...) stop_classed("privlm_input_error", ...)

stop_setup <- function(...) stop_classed("privlm_setup_error", ...)

warn_classed <- function(message) {
  warning(warningCondition(message, class = "privlm_warning"))
}

# What R itself does at an interrupt: tell the handlers, then return to the prompt.
signal_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

quoted <- function(text) paste(encodeString(text, quote = "\""), collapse = ", ")

check_choice <- function(value, name, choices) {
  found <- if (is_string(value)) pmatch(value, choices) else NA
  if (is.na(found)) {
    stop_input(name, " must be one of ", quoted(choices), "; got ", shown(value), ".")
  }
  choices[[found]]
}

check_level <- function(level, name = "level") {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    stop_input(name, " must lie between 0 and 1, such as 0.95; got ", shown(level), ".")
  }
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    stop_input(name, " must be TRUE or FALSE; got ", shown(value), ".")
  }
}

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

# Anything large may be data passed in the wrong place, so only its class is shown.
shown <- function(value) {
  if (is.null(value) || (is.atomic(value) && length(value) <= 4 && !is.object(value))) {
    return(deparse1(value))
  }
  paste0("an object of class ", quoted(class(value)[[1]]), " and length ", length(value))
}
