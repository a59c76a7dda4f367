"""Multiple QTL in a cross of two inbred parents."""
