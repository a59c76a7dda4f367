"""QTL in pedigrees, through meiosis indicators."""
