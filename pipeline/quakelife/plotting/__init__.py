"""What figures are made of, and those that several commands draw. Internal."""
