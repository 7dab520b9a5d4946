"""Files in and out: readers of samples, saved models, and export to other tools."""
