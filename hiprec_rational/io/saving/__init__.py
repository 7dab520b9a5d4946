"""The saved-model format, which docs/models.md specifies. Version 1 must open for ever."""
