"""Progress bars and plot helpers, for any layer that shows something."""
