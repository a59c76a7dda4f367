"""What the two marker regressions share: their columns, and the summaries of their effects."""
