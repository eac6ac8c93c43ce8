# No argument is dropped in silence. One that could change a number is an error, and one that could
# change only the look is a warning.

# These ask for a covariance that would leave out the privacy noise.
covariance_arguments <- c("vcov", "vcov.", "vcov_args", "white.adjust", "cluster", "dispersion")

check_unused <- function(generic, ...) check_unused_names(paste0(generic, "()"), dots_names(...))

check_unused_names <- function(what, names) {
  if (length(names) > 0) {
    cure <- if (any(names %in% covariance_arguments)) {
      "Leave it out: the fit's own covariance is robust, and alone includes the privacy noise."
    } else {
      "Check its spelling, or leave it out."
    }
    stop_input(what, " cannot use ", toString(names), " with a private result. ", cure)
  }
}

warn_unused <- function(generic, ...) {
  if (...length() > 0) {
    warn_classed(paste0(generic, "() does not use ", toString(dots_names(...)), " here."))
  }
}

# The arguments are not evaluated.
dots_names <- function(...) {
  names <- as.character(...names())[seq_len(...length())]
  replace(names, is.na(names) | !nzchar(names), "an unnamed argument")
}
