"""Progress bars and what plots have in common, for any layer that shows something."""
