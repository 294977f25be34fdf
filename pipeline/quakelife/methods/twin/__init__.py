"""What a twin is, and how far it is from the model that it stands in for."""
