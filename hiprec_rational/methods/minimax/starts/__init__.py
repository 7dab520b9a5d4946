"""Starting points for the exchange."""
