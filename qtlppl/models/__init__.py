"""The models, each with its steps, summaries and plots."""
