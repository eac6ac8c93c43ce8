# A chart with one labelled row for each item, which all the plots but one are.

# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
blue <- "#0072B2"
orange <- "#E69F00"
grey <- "#777777"

most_rows <- 100
longest_label <- 40

# Sizes the margins and the text to the device, opens the plot, and calls `draw(rows)`.
row_chart <- function(labels, xlim, draw, main, xlab, seeded = FALSE, beside = character(),
                      key = NULL, total = length(labels)) {
  labels <- shortened(encodeString(labels), longest_label)
  count <- length(labels)
  line <- graphics::par("csi")
  size <- graphics::par("fin")
  bottom <- min(3.7 * line, 0.25 * size[[2]])
  top <- min((2.2 + seeded + !is.null(key)) * line, 0.3 * size[[2]])
  widths <- c(text_width(labels), text_width(beside))
  cex <- min(0.9, (size[[2]] - bottom - top) / (count * 0.9 * line), 0.55 * size[[1]] / sum(widths))
  sides <- 1.05 * widths * cex + line
  old <- graphics::par(mai = c(bottom, sides[[1]], top, sides[[2]]), mgp = c(2.2, 0.6, 0))
  on.exit(graphics::par(old))

  graphics::plot.new()
  graphics::plot.window(xlim, c(max(count, 1) + 0.6, 0.4), yaxs = "i")
  rows <- seq_len(count)
  if (count > 0) {
    graphics::abline(h = rows, col = "grey92")
    draw(rows)
    write_rows(labels, side = 2, cex)
    write_rows(beside, side = 4, cex)
  } else {
    graphics::text(mean(xlim), 1, "None")
  }
  graphics::box()
  if (total > count) {
    main <- paste0(main, ": ", count, " of ", total)
  }
  annotate(main, if (count > 0) xlab, seeded, key, show_key = count > 0)
}

text_width <- function(text) max(0, graphics::strwidth(text, units = "inches"))

# axis() would leave out labels that touch.
write_rows <- function(text, side, cex) {
  if (length(text) > 0) {
    size <- cex * graphics::par("cex")
    graphics::mtext(text, side, line = 0.4, at = seq_along(text), las = 1, cex = size)
  }
}

# Centred on the figure, since long labels push the plot to one side.
annotate <- function(main, xlab, seeded, key, show_key = TRUE) {
  centre <- graphics::grconvertX(0.5, "nfc")
  write <- function(text, side, line, cex = 1, ...) {
    fitting <- 0.9 * graphics::par("fin")[[1]] / text_width(text)
    size <- min(cex, fitting) * graphics::par("cex")
    graphics::mtext(text, side, line, at = centre, cex = size, ...)
  }
  above <- 0.4 + !is.null(key)
  write(main, side = 3, line = above + seeded, cex = 1.15, font = 2)
  if (seeded) {
    write(seeded_mark, side = 3, line = above, cex = 0.9)
  }
  if (!is.null(xlab)) {
    write(xlab, side = 1, line = 2.1)
  }
  if (!is.null(key) && show_key) {
    key$legend <- paste0(key$legend, "   ")
    width <- length(key$legend) * text_width(key$legend)
    cex <- min(0.8, 0.6 * graphics::par("fin")[[1]] / width)
    place <- list(x = centre, y = graphics::grconvertY(1, "npc"), xjust = 0.5, yjust = 0.15)
    do.call(graphics::legend, c(place, key, list(horiz = TRUE, bty = "n", xpd = NA, cex = cex)))
  }
}

# Cut from the middle, since the levels of one factor differ only at the end.
shortened <- function(text, most) {
  count <- nchar(text)
  half <- (most - 3) %/% 2
  cut <- paste0(substr(text, 1, half), "...", substring(text, count - half + 1))
  as.character(ifelse(count > most, cut, text))
}

bars <- function(rows, from, to, colour) {
  graphics::axis(1)
  graphics::rect(from, rows - 0.3, to, rows + 0.3, col = colour, border = NA)
}

zero_line <- function() graphics::abline(v = 0, col = grey)

number_text <- function(values, digits = 4) sprintf("%.*g", as.integer(digits), values)

percent_text <- function(shares) {
  as.character(ifelse(shares > 0 & shares < 0.005, "<1%", sprintf("%.0f%%", 100 * shares)))
}
