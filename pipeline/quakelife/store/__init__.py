"""The stored results: responses.h5, and folders that change all at once. Internal."""
