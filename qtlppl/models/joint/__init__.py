"""Several traits, or one trait in several environments, in one model."""
