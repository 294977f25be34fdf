"""One folder a method. Each is given its own settings, a source of responses and the site's hazard."""
