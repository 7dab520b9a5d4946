"""Best approximation on curves and regions of the complex plane, where nothing alternates."""
