"""What every method is given, and the analyses that several share. Internal."""
