"""What every QTL model shares: the grid, the priors on count and position, moves of a locus, and summaries.

A package named `loci` would hide the public function of that name.
"""
