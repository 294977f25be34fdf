"""The lists that come with a suite, and give each record its step."""
