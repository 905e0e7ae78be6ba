"""One module a command. Heavy imports stay inside the function, so that --help is quick."""
