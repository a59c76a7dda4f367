"""All-marker shrinkage: ter Braak, Boer and Bink (2005)."""
