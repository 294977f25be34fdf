"""How the records are weighted, and how well they stand for the site."""
