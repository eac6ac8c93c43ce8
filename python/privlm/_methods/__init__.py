"""What both engines share: their interface, rough scales, and rules for discoveries."""
