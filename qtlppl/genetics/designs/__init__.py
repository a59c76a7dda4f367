"""The kinds of population: their genotypes, and how those are inherited."""
