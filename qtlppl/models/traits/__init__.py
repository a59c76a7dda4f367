"""What a trait may be, for every model with a linear predictor: its families, censoring and transforms."""
