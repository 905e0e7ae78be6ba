"""How many spare units to hold, by Erlang's loss formula."""
