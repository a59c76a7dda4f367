"""Tables, from results alone."""
