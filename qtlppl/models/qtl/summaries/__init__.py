"""Tables of a multiple-QTL fit, from its results alone."""
