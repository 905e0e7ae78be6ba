"""The function behind each command. `busvote` exports them, so their signatures are promised for good."""
