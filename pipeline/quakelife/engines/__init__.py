"""Structure and shock sequences in, responses out: OpenSees and the compiled engine. Internal."""
